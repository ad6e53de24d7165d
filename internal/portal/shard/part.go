// Package shard divides the scans of one table among solvers, over NATS.
//
// A portal publishes each equation once. The replicas of a shard form a queue
// group, so NATS hands it to one solver of every shard. Each answer says which
// shard of how many it is from, and that is all a portal knows of the solvers:
// it remembers nothing of them from one equation to the next.
package shard

import (
	"fmt"
	"strconv"
	"strings"
)

const maxShards = 256

// A Part is shard Index of Count. Index counts from 1.
type Part struct{ Index, Count int }

// ParsePart reads "I/N".
func ParsePart(text string) (Part, error) {
	i, n, _ := strings.Cut(text, "/")
	index, badIndex := strconv.Atoi(i)
	count, badCount := strconv.Atoi(n)
	if p := (Part{index, count}); badIndex == nil && badCount == nil && p.valid() {
		return p, nil
	}
	return Part{}, fmt.Errorf(
		"%q is not I/N: I counts from 1 to N, and N is at most %d, so two shards are 1/2 and 2/2", text, maxShards)
}

func (p Part) valid() bool { return 1 <= p.Index && p.Index <= p.Count && p.Count <= maxShards }

func (p Part) String() string { return fmt.Sprintf("%d/%d", p.Index, p.Count) }
