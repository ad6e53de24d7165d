// Package exchange runs HIP-T exchanges: it authenticates gateways, challenges
// tags, has the transforms solve their answers, and commits the reads.
//
// # The way of a read
//
//	receive.go    authenticates a datagram, and hands it to its handler
//	challenge.go  answers an I1-T, and enters the exchange in the table of pending.go
//	respond.go    matches an I2-T to its exchange, and gives it to one of workers.go
//	verdict.go    has the transform solve it, and turns the result into a verdict
//	door.go       asks for the decision on a solved tag's door
//	proof.go      hands a solved tag to the commit, and turns a failure there into a refusal
//	committer.go  commits the read, in a group with others
//	answer.go     sends the answer
//
// Each socket's goroutine does all that is cheap, with the cheapest check
// first. Only the first copy of an expected I2-T takes a goroutine, so the
// bounds on pending exchanges bound those too. Inquiries and questions have bounds of their own.
//
// # Locks
//
// There are three ranks. A goroutine holds at most one lock of each, and takes
// them in this order.
//
// Rank 1 is held for a whole operation, across waits for the database or a tag:
//
//	Server.tapLock       shared by the taps that are under way; Run takes it for good when it stops
//	Server.inquirySlots  a semaphore, of which each inquiry that is being answered holds a slot
//	session.channelLock  held by the one message that is under way to a tag
//	doorAlarms.turn      held by the report of alarms that is being committed, with its gateway's own turn
//
// Rank 2 is held for one query, and never during a commit:
//
//	Server.lookupSlots   a semaphore, of which each look-up in the database holds a slot
//	openUnlocks.mu       the open requests to unlock a door, which its holder may be loading
//
// Rank 3 guards memory. Its holder waits for nothing, and does no I/O:
//
//	Server.guardMu       the guard against recorded datagrams
//	pending.mu           the table of exchanges, and the marked fields of each
//	sessions.mu          the table of sessions, and the answers that are awaited
//	questions.mu         the questions that are being answered
//	sendings.mu          the parts of the gateways' batches of stays
//	contacts.mu          which gateways and readers were heard, and when
//	journal.mu           the refusals that are still to be stored
//	activity.mu          the figures for the console's charts
//	recentRefusals.mu    the last refusals of each reason
//
// A socket's goroutine waits only for locks of rank 3, so a slow database or tag
// cannot hold it up. Nor can a full send buffer: another goroutine waits for room there.
package exchange
