package identitysolver_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"fmt"
	"log"
	"runtime"

	"github.com/hip-portal/hip-portal/identitysolver"
)

// A scan finds the one secret among many that explains a tag's answer.
func ExampleTable_Solve() {
	secret := func(id int64) []byte { return fmt.Appendf(nil, "not random: %d", id) }
	var table identitysolver.Table
	for id := range int64(10_000) {
		if err := table.Add(id+1, secret(id+1)); err != nil {
			log.Fatal(err)
		}
	}

	// This is what tag 4711 computes.
	mac := func(key, message []byte) []byte {
		h := hmac.New(sha1.New, key)
		h.Write(message)
		return h.Sum(nil)
	}
	nonces := []byte("r1 from the portal, then r2 from the tag")
	ft := mac(mac(nonces, secret(4711)), []byte("\x00\x00\x00\x01Type 0001 key"))

	scheduler := identitysolver.NewScheduler(runtime.NumCPU(), identitysolver.Uniform)
	equation := identitysolver.Equation{Key: nonces, FT: [sha1.Size]byte(ft)}
	match, err := table.Solve(context.Background(), scheduler, "dock-1", equation)
	fmt.Println(match.ID, err)
	// Output: 4711 <nil>
}
