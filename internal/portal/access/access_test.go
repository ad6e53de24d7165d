package access

import "testing"

func TestDecide(t *testing.T) {
	lobby := &Door{AnyGateway: true}
	vault := &Door{Gateways: []string{"guard", "night"}}
	for name, c := range map[string]struct {
		request Request
		want    Decision
	}{
		"the zero request":                {Request{}, UnknownDoor},
		"the zero door":                   {Request{Door: &Door{}, Gateway: "guard"}, NotServed},
		"a gateway at an unknown door":    {Request{Gateway: "guard"}, UnknownDoor},
		"a plain peer at an unknown door": {Request{Gateway: "::1", PlainPeer: true}, UnknownDoor},
		"any gateway at an open door":     {Request{Door: lobby, Gateway: "dock"}, Allowed},
		"the first gateway of a door":     {Request{Door: vault, Gateway: "guard"}, Allowed},
		"the last gateway of a door":      {Request{Door: vault, Gateway: "night"}, Allowed},
		"another gateway":                 {Request{Door: vault, Gateway: "dock"}, NotServed},
		"a name in another case":          {Request{Door: vault, Gateway: "Guard"}, NotServed},
		"a name that only begins alike":   {Request{Door: vault, Gateway: "guard-2"}, NotServed},
		"no name":                         {Request{Door: vault}, NotServed},
		"a plain peer at a listed door":   {Request{Door: vault, Gateway: "::1", PlainPeer: true}, Allowed},
	} {
		if got := Decide(c.request); got != c.want {
			t.Errorf("%s: got decision %d, want %d", name, got, c.want)
		}
	}
}

func TestTheZeroDecisionDenies(t *testing.T) {
	var undecided Decision
	if undecided == Allowed {
		t.Error("a decision that was never made lets a tag in")
	}
}
