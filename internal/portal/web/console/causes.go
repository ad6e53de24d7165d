package console

import (
	"strings"

	"github.com/hip-portal/hip-portal/transforms"
)

// A cause is a refusal in the words of someone who has not read the protocol.
type cause struct{ Headline, Explanation string }

// causeOf falls back on the words of the log, so a new transform needs no entry.
func causeOf(r transforms.Refusal) cause {
	if c, ok := causes[r.Reason]; ok {
		return c
	}
	return cause{strings.TrimSuffix(sentence(strings.ReplaceAll(r.Reason, "_", " ")), "."), sentence(r.Message)}
}

var (
	garbled    = cause{"Garbled packet", "What arrived breaks the packet format. Look for a faulty tag or reader, or another program that sends to this port."}
	overloaded = cause{"Portal overloaded", "Too many tags were waiting for a verdict, so this one was told to try again."}
)

var causes = map[string]cause{
	"not_hip": garbled, "truncated": garbled, "oversized": garbled, "misaligned": garbled, "duplicate_parameter": garbled,
	"header_length": garbled, "malformed": garbled, "unknown_version": garbled, "unexpected_type": garbled, "bad_parameter": garbled,
	"table_full": overloaded,

	"no_relay":         {"Sender is no gateway", "It has no gateway key, and its address is not within --allow-plain."},
	"unknown_gateway":  {"Unknown gateway", "Its key is not one of this site’s. Add the gateway, and give it the key that you are shown."},
	"revoked_gateway":  {"Gateway’s key has ended", "The gateway was revoked, or still uses a key that has been replaced."},
	"bad_relay":        {"Forged gateway message", "It names a real gateway, but was altered on the way or made without that gateway’s key."},
	"replayed_relay":   {"Gateway message came twice", "The network doubled it, or someone is playing back a recording."},
	"stale_relay":      {"Outdated gateway message", "This is normal just after the portal restarts. Otherwise someone is playing back a recording."},
	"too_many_streams": {"Gateway key overused", "Too many processes use one key. Look for a gateway that keeps restarting."},

	"wrong_receiver":     {"Meant for another portal", "The tag addresses a portal of another site."},
	"unknown_suite":      {"Unsupported kind of tag", "The tag asks for a transform that this portal does not offer."},
	"no_exchange":        {"Answer without a challenge", "The tag’s answer came too late, was played back, or dates from before a restart."},
	"conflicting_i2t":    {"Two answers to one challenge", "Only the first counts. Someone may be interfering at the reader."},
	"unknown_tag":        {"Unknown tag", "No enrolled tag gives this answer. It is foreign, not yet imported, or a copy without the right secret."},
	"revoked_tag":        {"Revoked tag", "A tag that has been revoked is still being used."},
	"bad_signature":      {"Altered answer", "An enrolled tag’s answer was changed on its way to the portal."},
	"bad_proof":          {"Tag cannot prove itself", "It shows an enrolled tag’s identifier without the proof: a recording or a forgery."},
	"bad_mac":            {"Tag cannot prove itself", "It shows an enrolled tag’s UID without the right key: a forgery, or a tag that was programmed wrongly."},
	"replayed_counter":   {"Answer was used before", "It is a recording, or the tag was wiped and its counter must be reset."},
	"hit_taken":          {"HIT belongs to another tag", "The tag used the random name of another tag’s read. It is faulty, or poses as that tag."},
	"disabled_transform": {"Weak tag not allowed", "Tags of this transform can be forged, and the portal was not started with --enable for it."},

	"unknown_door":    {"Unknown door", "The gateway names a door that does not exist. Add the door, or correct the gateway’s --door."},
	"door_not_served": {"Wrong gateway for the door", "The door is limited to certain gateways, and this is not one of them."},
	"no_door_key":     {"No access to this door", "The tag has no key for this door."},
	"withdrawn":       {"Access withdrawn", "The tag could once open this door, and may no longer."},
	"too_slow":        {"Tag answered too slowly", "It missed the door’s time limit. The reader is slow, or someone relays a tag that is far away."},

	"gateway_quota": {"Gateway overloaded", "Too many of its tags were waiting for a verdict. See --gateway-quota."},
	"solver_busy":   {"Solver at its limit", "The gateway brings more tags than its share of the cores can solve. Add cores, or use a transform that needs no scan."},
	"deadline":      {"Not solved in time", "The solver is overloaded, so the tag was told to try again."},
	"not_ready":     {"Portal not ready", "Its tags were still loading, or its database was failing."},
	"failure":       {"Portal failed", "The exchange could not be completed, most likely for the database. The portal’s log has the cause."},
}
