package ecdsaecdh

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/transforms/ecdsaecdh/internal/pki"
)

func TestAnnexD(t *testing.T) {
	var (
		file  = need.Shared(t, "vectors/iso-29167-16.json")
		texts map[string]json.RawMessage
		pairs struct {
			Keys map[string]struct{ Private, Public string }
		}
	)
	need.NoError(t, errors.Join(json.Unmarshal(file, &texts), json.Unmarshal(file, &pairs)))
	v := func(name string) []byte { return need.Hex(string(bytes.Trim(texts[name], `"`))) }
	check := func(what string, ok bool) {
		if !ok {
			t.Errorf("%s is wrong", what)
		}
	}
	curve, keys := pki.Curves[1], map[string]pki.Key{}
	for name, pair := range pairs.Keys {
		keys[name] = need.Must(curve.NewKey(need.Hex(pair.Private)))
		check("the public key of "+name, hex.EncodeToString(keys[name].Public()) == pair.Public)
	}
	check("the number of keys", len(keys) == 5)

	tpkI := keys["interrogator_temporary"].Public()
	check("z", bytes.Equal(need.Must(keys["tag_temporary"].Shared(tpkI)), v("z")))
	tr := transcript{tid: v("tid"), iid: v("iid"), ttpid: v("ttpid"), rnT: v("rn_t"), rnI: v("rn_i")}
	check("MK", bytes.Equal(tr.agree(v("z")), v("mk")))
	derived := [][]byte{tr.iak, tr.sik, tr.sek}
	check("IAK, SIK or SEK", reflect.DeepEqual(derived, [][]byte{v("iak"), v("sik"), v("sek")}))
	check("MICi", bytes.Equal(tr.micI(tpkI, v("sig_i")), v("mic_i")))
	check("MICt", bytes.Equal(tr.micT(), v("mic_t")))
	// The annex has signed this with the tag's key, by mistake.
	check("Sigi", curve.Verify(keys["tag"].Public(), tr.signedByInterrogator(tpkI), v("sig_i")))
	r := ruling{tag: result{flagValid, v("cert_t")}, interrogator: result{flagValid, v("cert_i")}}
	check("Sigttp", curve.Verify(keys["ttp"].Public(), r.signed(&tr), v("sig_ttp")))

	for field, holder := range map[string]string{"cert_t": "tag", "cert_i": "interrogator"} {
		cert := need.Must(pki.Parse(derOf(v(field))))
		check(field, cert.SignedBy(curve, keys["ttp"].Public()) && bytes.Equal(cert.Public, keys[holder].Public()))
		then := time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)
		check("the dates of "+field, cert.ValidAt(then) && !cert.ValidAt(time.Now()))
	}
	check("the header of cert_t", bytes.Equal(certField(certOfTag, derOf(v("cert_t"))), v("cert_t")))
}

func TestFieldsAfterAuthStepAreShifted(t *testing.T) {
	m := message1{
		iid:   need.Hex("1364615367812479"),
		ttpid: []byte{0},
		cert:  certField(certOfTag, []byte{0xFF}),
		ecdhp: make([]byte, ecdhpSize),
	}
	// 00 000, then 00, 01 01 FF and zeros, five bits late.
	got := m.encode()
	if got.Len != 8+64+5+8+24+256 || !bytes.HasPrefix(got.Bytes, need.Hex("011364615367812479"+"0000080ff800")) {
		t.Errorf("got %d bits: %x", got.Len, got.Bytes)
	}
}
