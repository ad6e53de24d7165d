package mirror

import (
	"bytes"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/authorities"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
)

func (f *fixture) addGateway(name string) relay.Key {
	key := relay.NewKey()
	need.NoError(f.t, f.operator.AddGateway(f.t.Context(), name, key[:], storage.Place{}))
	return key
}

func (f *fixture) rotateGateway(name string, grace time.Duration) relay.Key {
	key := relay.NewKey()
	need.NoError(f.t, f.operator.RotateGateway(f.t.Context(), name, key[:], grace))
	return key
}

// wantKey checks whose a key is, that it verifies that gateway's datagrams, and whether it is valid now.
func (f *fixture) wantKey(s *Snapshot, key relay.Key, name string, valid bool) {
	f.t.Helper()
	gateway := s.Gateway(key.ID())
	if gateway == nil {
		f.t.Fatalf("the key of %s is unknown", name)
	}
	if gateway.Name != name || gateway.Valid(time.Now()) != valid {
		f.t.Errorf("got %+v, want %s with the validity %t", gateway, name, valid)
	}
	i1t := hip.Packet{Type: hip.I1T, Sender: hip.NewHIT()}
	wire := need.Must(relay.GatewayEnd(key).Seal(nil, need.Must(i1t.AppendBinary(nil)), hip.Relay{}))
	var datagram hip.Datagram
	need.NoError(f.t, datagram.Parse(wire))
	if !gateway.End.Verify(&datagram) {
		f.t.Errorf("a datagram of %s does not verify", name)
	}
}

// createToken creates the token "script", which may read.
func (f *fixture) createToken() storage.TokenHash {
	return storage.HashToken(need.Must(f.operator.CreateToken(f.t.Context(), "script", storage.RoleRead)))
}

func TestGatewaysFollowRotationAndRevocation(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.start()
		first, other := f.addGateway("dock"), f.addGateway("door")
		f.wantKey(f.awaitAccess(), first, "dock", true)

		second := f.rotateGateway("dock", time.Hour)
		s := f.awaitAccess()
		f.wantKey(s, first, "dock", true)
		f.wantKey(s, second, "dock", true)
		afterGrace := time.Now().Add(time.Hour + time.Second)
		if s.Gateway(first.ID()).Valid(afterGrace) || !s.Gateway(second.ID()).Valid(afterGrace) {
			t.Error("the end of the grace must end the old key, and only that")
		}

		third := f.rotateGateway("dock", 0)
		s = f.awaitAccess()
		f.wantKey(s, second, "dock", false)
		f.wantKey(s, third, "dock", true)
		if s.Gateway(first.ID()) != nil {
			t.Error("a key is known after two rotations")
		}

		fourth := f.rotateGateway("dock", time.Hour)
		need.NoError(t, f.operator.RevokeGateway(t.Context(), "dock"))
		s = f.awaitAccess()
		f.wantKey(s, third, "dock", false) // although its grace has not ended
		f.wantKey(s, fourth, "dock", false)
		f.wantKey(s, other, "door", true)
	})
}

func TestADamagedGatewayKeyShutsOutNoOtherGateway(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		damaged, sound := f.addGateway("dock"), f.addGateway("door")
		f.exec(`UPDATE gateways SET secret = (SELECT secret FROM gateways WHERE name = 'door') WHERE name = 'dock'`)
		f.start()
		if f.Latest().Gateway(damaged.ID()) != nil {
			t.Error("the damaged key is known")
		}
		f.wantKey(f.Latest(), sound, "door", true)
		f.wantLogged("stored key is damaged", 1)
	})
}

func TestATokenWorksFromItsCreationToItsRevocation(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.start()
		hash := f.createToken()
		token, found := f.FindToken(t.Context(), hash)
		if !found || token.Name != "script" || token.Role != storage.RoleRead {
			t.Errorf("a token that was just created gives %+v, %t", token, found)
		}

		need.NoError(t, f.operator.RevokeToken(t.Context(), "script"))
		f.awaitAccess()
		for name, hash := range map[string]storage.TokenHash{"revoked": hash, "made-up": storage.HashToken("x")} {
			if _, found := f.FindToken(t.Context(), hash); found {
				t.Errorf("a %s token is found", name)
			}
		}
	})
}

// Here the test publishes the polls itself, and time passes only when all goroutines wait.
func TestFindTokenWaitsForAPollThatBeganAfterIt(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		f.open()
		without := f.Latest().Access
		hash := f.createToken()
		with := need.Must(f.loadAccess(t.Context()))

		for name, c := range map[string]struct {
			polls []*Access
			found bool
			took  time.Duration
		}{
			"the next poll has it":          {[]*Access{with}, true, 0},
			"the next poll began too early": {[]*Access{without, with}, true, 0},
			"two polls lack it":             {[]*Access{without, without}, false, 0},
			"no poll ends":                  {nil, false, newTokenWait},
		} {
			synctest.Test(t, func(t *testing.T) {
				var m Mirror
				m.latest.Store(&Snapshot{Access: without, superseded: make(chan struct{})})
				started := time.Now()
				result := make(chan bool, 1)
				go func() {
					_, found := m.FindToken(t.Context(), hash)
					result <- found
				}()
				for _, access := range c.polls {
					synctest.Wait()
					m.publish(&Snapshot{Access: access, superseded: make(chan struct{})})
				}
				found := <-result
				if took := time.Since(started); found != c.found || took != c.took {
					t.Errorf("%s: got %t after %v", name, found, took)
				}
			})
		}
	})
}

func TestDoorsFollowChanges(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		const lobby, vault = 1, 0xFFFFFFFE // the least and the greatest ID
		ctx := t.Context()
		f.addGateway("guard")
		f.start()
		if _, known := f.Latest().Door(vault); known {
			t.Error("a door is known before it is added")
		}

		need.NoError(t, f.operator.AddDoor(ctx, vault, storage.DoorChange{}))
		if door, known := f.awaitAccess().Door(vault); !known || door.Restricted {
			t.Errorf("a new door is %+v, %t", door, known)
		}
		f.enroll(doorKey(lobby, "key"))
		if _, known := f.awaitAccess().Door(lobby); !known {
			t.Error("a door that an import has created is unknown")
		}

		change := storage.DoorChange{TimeLimit: new(time.Second), Restricted: new(true), Gateways: []string{"guard"}}
		need.NoError(t, f.operator.ChangeDoor(ctx, vault, change))
		door, _ := f.awaitAccess().Door(vault)
		if door.TimeLimit != time.Second || !door.Restricted || !slices.Equal(door.Gateways, change.Gateways) {
			t.Errorf("the changed door is %+v", door)
		}

		need.NoError(t, f.operator.RevokeGateway(ctx, "guard"))
		if door, _ := f.awaitAccess().Door(vault); !door.Restricted || len(door.Gateways) != 0 {
			t.Errorf("without its gateway the door is %+v", door)
		}
	})
}

func TestAuthoritiesFollowChanges(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f *fixture) {
		wantTrusted := func(want string) {
			t.Helper()
			trusted := slices.SortedFunc(slices.Values(f.awaitAccess().Trusted), bytes.Compare)
			if got := string(bytes.Join(trusted, []byte(" "))); got != want {
				t.Errorf("%q are trusted, want %q", got, want)
			}
		}
		suppliers := authorities.New((*store.DB)(f.operator))
		need.NoError(t, suppliers.Trust(t.Context(), "first", []byte("A")))
		f.start()
		wantTrusted("A")
		need.NoError(t, suppliers.Trust(t.Context(), "second", []byte("B")))
		wantTrusted("A B")
		need.NoError(t, suppliers.Distrust(t.Context(), "first"))
		wantTrusted("B")
	})
}
