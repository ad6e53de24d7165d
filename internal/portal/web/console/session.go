package console

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"net/http"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/seal"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	sessionLife = 12 * time.Hour
	// LinkLife is how long a Link signs its holder in.
	LinkLife = 15 * time.Minute

	// proofField is the field of every form that ties it to a session.
	proofField = "csrf"
)

// Keys returns a secret key of the database for each purpose, as storage.Store.DeriveKey does.
type Keys func(purpose string) []byte

// A passKey makes passes. A pass is a token's hash and a time at which it ends, sealed
// under a key of the database. So every portal can open one, and none has to remember it.
type passKey struct{ key seal.Key }

func (k passKey) seal(hash storage.TokenHash, end time.Time) string {
	content := binary.BigEndian.AppendUint64(hash[:], uint64(end.Unix()))
	return base64.RawURLEncoding.EncodeToString(k.key.Seal("", content))
}

func (k passKey) open(pass string, now time.Time) (hash storage.TokenHash, ok bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(pass)
	if err != nil {
		return hash, false
	}
	content, err := k.key.Open("", sealed)
	if err != nil {
		return hash, false
	}
	end := int64(binary.BigEndian.Uint64(content[len(hash):]))
	if now.Unix() >= end {
		return hash, false
	}
	return storage.TokenHash(content), true
}

type sessions struct {
	cookies, links passKey
	proofKey       []byte
	// Cookies know no ports, so each database on a host needs a name of its own.
	cookieName string
}

func newSessions(keys Keys) sessions {
	return sessions{
		cookies:    passKey{seal.NewKey(keys("console cookie"))},
		links:      passKey{seal.NewKey(keys("console link"))},
		proofKey:   keys("console form"),
		cookieName: fmt.Sprintf("portal-%x", keys("console cookie name")[:4]),
	}
}

// Link returns a path that signs whoever opens it in with a token. The token cannot be
// had from it.
func Link(keys Keys, token string) string {
	return "/enter?pass=" + newSessions(keys).links.seal(storage.HashToken(token), time.Now().Add(LinkLife))
}

// cookie returns the session's cookie, without a value.
func (s sessions) cookie(r *request) *http.Cookie {
	cookie := &http.Cookie{Name: s.cookieName, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}
	// The header needs no trust: it only makes the sender's own cookie stricter.
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		cookie.Name = "__Host-" + cookie.Name
		cookie.Secure = true
	}
	return cookie
}

func (s sessions) begin(r *request, hash storage.TokenHash) {
	cookie := s.cookie(r)
	cookie.Value = s.cookies.seal(hash, time.Now().Add(sessionLife))
	http.SetCookie(r.w, cookie)
}

func (s sessions) end(r *request) {
	cookie := s.cookie(r)
	cookie.MaxAge = -1
	http.SetCookie(r.w, cookie)
}

// A session is a signed-in browser. The zero value is none.
type session struct {
	storage.Token
	Proof string // the value of proofField
}

// Admin reports whether the session may change things.
func (s session) Admin() bool { return admin.Permits(s.Token, storage.RoleAdmin) }

// issued reports whether a form with this proof has come from a page of the session.
func (s session) issued(proof string) bool { return hmac.Equal([]byte(proof), []byte(s.Proof)) }

// sessionOf looks the token up anew each time, so revoking it ends its sessions.
func (c *console) sessionOf(ctx context.Context, r *request) (session, bool) {
	cookie, err := r.Cookie(c.sessions.cookie(r).Name)
	if err != nil {
		return session{}, false
	}
	hash, ok := c.sessions.cookies.open(cookie.Value, time.Now())
	if !ok {
		return session{}, false
	}
	token, ok := c.Admin.Authenticate(ctx, hash)
	if !ok {
		return session{}, false
	}
	mac := hmac.New(sha256.New, c.sessions.proofKey)
	mac.Write([]byte(cookie.Value))
	return session{token, base64.RawURLEncoding.EncodeToString(mac.Sum(nil))}, true
}
