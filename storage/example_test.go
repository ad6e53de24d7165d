package storage_test

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/storage"
)

// This enrols a tag, records a read of it, and resolves the HIT that the tag showed.
func Example() {
	ctx := context.Background()

	// With just a folder, the data goes to an SQLite file. Config.URL selects PostgreSQL.
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	s, err := storage.Open(ctx, storage.Config{Dir: dir})
	if err != nil {
		panic(err)
	}
	defer s.Close()

	id, err := epc.Parse("3074257BF7194E4000001A85")
	if err != nil {
		panic(err)
	}
	crate := storage.NewTag{Line: 1, EPC: id, Transform: "hmac", Label: "crate 7", Secret: []byte("the tag's secret")}
	rows := func(yield func(storage.NewTag, error) bool) { yield(crate, nil) }
	imported, err := s.Import(ctx, rows, storage.ImportOptions{})
	if err != nil {
		panic(err)
	}
	fmt.Println("added:", imported.Added)

	// A portal does this once it has solved a tag's answer.
	tag, err := s.Tag(ctx, id)
	if err != nil {
		panic(err)
	}
	hit := [16]byte{1, 2, 3}
	outcomes, err := s.Record(ctx, []storage.Proof{{HIT: hit, TagID: tag.ID, Gateway: "dock-1"}})
	if err != nil {
		panic(err)
	}
	fmt.Println("recorded:", outcomes[0] == storage.Recorded)

	read, err := s.Resolve(ctx, hit)
	if err != nil {
		panic(err)
	}
	fmt.Println(read.Label, "was read at", read.Gateway)

	_, err = s.Resolve(ctx, [16]byte{4, 5, 6})
	fmt.Println("another HIT is unknown:", errors.Is(err, storage.ErrNotFound))

	// Output:
	// added: 1
	// recorded: true
	// crate 7 was read at dock-1
	// another HIT is unknown: true
}
