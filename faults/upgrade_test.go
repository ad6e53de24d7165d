//go:build linux

package faults

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// An upgrade is a site whose two released portals are replaced in turn. Its gateways stay
// as they were released.
type upgrade struct {
	*site
	// The portal that is replaced first, and the one that serves on beside it.
	first, last *portal

	// lost has the EPCs of tags that are to be revoked, by their files.
	lost map[string]string

	followers   []*follower
	subscribers []*subscriber
	// given has lists of reads by where they came from. They are checked at the end.
	given map[string][]int64
}

func upgradePortals(s *site) {
	s.programs = *released
	s.install()
	s.addLoadGateway()
	u := &upgrade{site: s, lost: map[string]string{}, given: map[string][]int64{}}
	u.enrollLostTags()
	s.open(plan{portals: 2})
	u.first, u.last = s.portals[0], s.portals[1]
	stopLoad := s.keepLoading("load", s.gatewayLine("load --rate "+sized("100", "500"), "load", "load.csv"))

	u.replaceFirst()
	u.subscribeAtBoth()
	u.revokeAtBoth()
	for round := range sized(2, 5) {
		hold(sized(0, 3*time.Second), func() { s.wantNo(unavailable, time.Time{}) })
		for _, p := range s.portals {
			p.awaitUse()
			u.listEvents(p, round)
		}
	}
	u.replaceLast()

	s.wantAllAccepted(stopLoad())
	u.checkFeeds()
	s.wantUnbrokenService()
}

func lostFile(revoker int, transform string) string {
	return fmt.Sprintf("lost-%d-%s.csv", revoker, transform)
}

func (u *upgrade) enrollLostTags() {
	u.addKey("desk")
	for revoker := range 2 {
		for _, transform := range []string{"hmac", "srac"} {
			file := lostFile(revoker, transform)
			u.lost[file] = u.enroll(transform, 1, file)
		}
	}
}

// replaceFirst has a new portal migrate the database, and then takes to it what a
// released one gave out before: a stream's ID, a page's token and an event's ID.
func (u *upgrade) replaceFirst() {
	const pageSize = 50
	stream := u.last.follow("the released portal's stream", nil)
	need.Eventually(u.t, "events fill several pages", func() bool { return len(stream.received()) > 2*pageSize })
	streamed := stream.received()
	page, nextPage := u.last.eventPage(fmt.Sprint("/epcis/events?perPage=", pageSize))

	schemaBefore := u.schema()
	u.first.shutDown()
	u.programs = ""
	u.first.start()
	figure("the schema went from version %d to %d", schemaBefore, u.schema())

	u.followers = []*follower{
		stream,
		u.first.follow("the new portal's stream", nil),
		u.first.follow("a stream that began before the migration", streamed),
	}
	if again, _ := u.first.eventPage("/epcis/events/" + page[0]); !slices.Equal(again, page[:1]) {
		u.t.Errorf("the event %s has become %v", page[0], again)
	}
	u.given["a query that began before the migration"] = readsOf(append(page, u.first.eventPages(nextPage)...))
}

func (u *upgrade) schema() int {
	return query(u.db, pgx.RowTo[int], `SELECT max(version_id) FROM schema_versions`)[0]
}

// subscribeAtBoth adds subscribers until each portal delivers to one. A subscriber falls to
// whichever portal hears of it first.
func (u *upgrade) subscribeAtBoth() {
	u.last.addQueryForAll()
	delivers := func(p *portal) bool {
		return bytes.Contains(need.Must(os.ReadFile(p.name+".log")), []byte("this portal delivers"))
	}
	need.Eventually(u.t, "both portals deliver", func() bool {
		sub := &subscriber{}
		sub.well.Store(true)
		u.portals[len(u.subscribers)%2].subscribe(sub)
		u.subscribers = append(u.subscribers, sub)
		need.Eventually(u.t, "a subscriber has an event", func() bool { return sub.received() > 0 })
		return delivers(u.first) && delivers(u.last)
	})
}

// revokeAtBoth shows that both portals accept a tag, until either revokes it.
func (u *upgrade) revokeAtBoth() {
	for i, revoker := range u.portals {
		for _, transform := range []string{"hmac", "srac"} {
			file := lostFile(i, transform)
			for _, p := range []*portal{u.first, u.last, u.first} {
				p.wantVerdict(accepted, "desk", file)
			}
			revoker.expect(http.StatusNoContent, http.MethodDelete, "/v1/tags/"+u.lost[file], "")
			u.portals[1-i].wantVerdict(rejected, "desk", file)
			revoker.wantVerdict(rejected, "desk", file)
		}
	}
}

// listEvents pages through all events, which must reach as far as the streams did before.
func (u *upgrade) listEvents(p *portal, round int) {
	source := fmt.Sprintf("query %d at %s", round, p.name)
	streamed := u.followers[0].last()
	reads := readsOf(p.eventPages("/epcis/events?perPage=1000"))
	if !slices.Contains(reads, streamed) {
		u.t.Errorf("%s lacks the read %d, which a stream had given", source, streamed)
	}
	u.given[source] = reads
}

// replaceLast notes what the subscribers have had while both kinds of portal ran, and ends that time.
func (u *upgrade) replaceLast() {
	u.awaitFeeds()
	for i, sub := range u.subscribers {
		u.given[fmt.Sprint("delivery ", i)] = sub.delivered()
	}
	u.last.shutDown()
	u.last.start()
	u.followers[0] = u.last.follow("the released portal's stream, resumed at a new one", u.followers[0].received())
	u.last.awaitUse()
}

// awaitFeeds returns once all streams and subscribers have passed the read that is now the newest.
func (u *upgrade) awaitFeeds() {
	newest := u.newestRead()
	for _, f := range u.followers {
		need.Eventually(u.t, f.name+" has caught up", func() bool { return f.last() >= newest })
	}
	for _, sub := range u.subscribers {
		need.Eventually(u.t, "a subscriber has caught up", func() bool { return slices.Max(sub.delivered()) >= newest })
	}
}

func (u *upgrade) checkFeeds() {
	u.awaitFeeds()
	for _, f := range u.followers {
		u.given[f.name] = f.received()
	}
	for i, sub := range u.subscribers {
		// A portal that stops in the middle of a delivery leaves that document to be sent again.
		u.given[fmt.Sprint("delivery ", i, ", to the end")] = slices.Compact(sub.delivered())
	}
	u.awaitService() // gives a commit that was passed over the time to land
	for source, reads := range u.given {
		u.wantEachOnce(source, reads)
	}
	figure("%d streams, queries and deliveries were compared with %d reads",
		len(u.given), len(u.followers[0].received()))
}
