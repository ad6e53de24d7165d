package console

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/hip-portal/hip-portal/storage"
)

const (
	sessionLife = 12 * time.Hour
	// LinkLife is how long a Link signs its holder in.
	LinkLife = 15 * time.Minute

	// proofField is the field of every form that ties it to a session.
	proofField = "csrf"
)

// A sealer makes passes: a token's hash and an end, sealed under a key of the
// database. So every portal can open one, and none has to remember it.
type sealer []byte

func (key sealer) seal(hash storage.TokenHash, end time.Time) string {
	aead, _ := chacha20poly1305.NewX(key) // a derived key has the right size
	nonce := make([]byte, aead.NonceSize())
	rand.Read(nonce)
	return base64.RawURLEncoding.EncodeToString(aead.Seal(nonce, nonce, binary.BigEndian.AppendUint64(hash[:], uint64(end.Unix())), nil))
}

func (key sealer) open(pass string, now time.Time) (hash storage.TokenHash, ok bool) {
	aead, _ := chacha20poly1305.NewX(key)
	sealed, err := base64.RawURLEncoding.DecodeString(pass)
	if err != nil || len(sealed) < aead.NonceSize() {
		return hash, false
	}
	plain, err := aead.Open(nil, sealed[:aead.NonceSize()], sealed[aead.NonceSize():], nil)
	if err != nil || now.Unix() >= int64(binary.BigEndian.Uint64(plain[len(hash):])) {
		return hash, false
	}
	return storage.TokenHash(plain), true
}

type sessions struct {
	cookies, links sealer
	proofKey       []byte
	// Cookies know no ports, so each database on a host needs a name of its own.
	cookieName string
}

func newSessions(store *storage.Store) sessions {
	return sessions{
		store.DeriveKey("console cookie"), store.DeriveKey("console link"), store.DeriveKey("console form"),
		fmt.Sprintf("portal-%x", store.DeriveKey("console cookie name")[:4]),
	}
}

// Link returns a path that signs its visitor in with a token. The token cannot be
// had from it.
func Link(store *storage.Store, token string) string {
	return "/enter?pass=" + newSessions(store).links.seal(storage.HashToken(token), time.Now().Add(LinkLife))
}

// cookie returns the session's cookie, without a value.
func (s sessions) cookie(v *visit) *http.Cookie {
	cookie := &http.Cookie{Name: s.cookieName, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}
	// The header needs no trust: it only makes the sender's own cookie stricter.
	if v.TLS != nil || v.Header.Get("X-Forwarded-Proto") == "https" {
		cookie.Name, cookie.Secure = "__Host-"+cookie.Name, true
	}
	return cookie
}

func (s sessions) begin(v *visit, hash storage.TokenHash) {
	cookie := s.cookie(v)
	cookie.Value = s.cookies.seal(hash, time.Now().Add(sessionLife))
	http.SetCookie(v.w, cookie)
}

func (s sessions) end(v *visit) {
	cookie := s.cookie(v)
	cookie.MaxAge = -1
	http.SetCookie(v.w, cookie)
}

// A session is a signed-in browser. The zero value is none.
type session struct {
	Name  string // the token's
	Role  storage.Role
	Proof string // the value of proofField
}

// Admin reports whether the session may change things.
func (s session) Admin() bool { return s.Role == storage.RoleAdmin }

func (s session) issued(proof string) bool { return hmac.Equal([]byte(proof), []byte(s.Proof)) }

// sessionOf looks the token up anew each time, so revoking it ends its sessions.
func (c *console) sessionOf(ctx context.Context, v *visit) (session, bool) {
	cookie, err := v.Cookie(c.sessions.cookie(v).Name)
	if err != nil {
		return session{}, false
	}
	hash, ok := c.sessions.cookies.open(cookie.Value, time.Now())
	if !ok {
		return session{}, false
	}
	token, ok := c.Mirror.FindToken(ctx, hash)
	if !ok {
		return session{}, false
	}
	mac := hmac.New(sha256.New, c.sessions.proofKey)
	mac.Write([]byte(cookie.Value))
	return session{token.Name, token.Role, base64.RawURLEncoding.EncodeToString(mac.Sum(nil))}, true
}
