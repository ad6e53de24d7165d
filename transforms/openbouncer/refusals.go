package openbouncer

import "github.com/hip-portal/hip-portal/transforms"

var (
	errOffsets = transforms.Refusal{
		Reason:  "bad_offsets",
		Message: "the gateway's offsets are repeated or out of range",
	}
	errTooSlow = transforms.Refusal{
		Reason:  "too_slow",
		Message: "the answer took longer than the door's limit: the tag may be relayed from afar",
	}
	errNotAtDoor = transforms.Refusal{
		Reason:  "no_door_key",
		Message: "no tag with a key for this door gives this answer",
	}
)

var refusals = []transforms.ExplainedRefusal{
	{
		Refusal:  errOffsets,
		Headline: "Faulty challenge from the gateway",
		Explanation: "The gateway asked the tag for the same byte twice, or for one that does not exist. " +
			"The fault is in the gateway’s program, and not in the tag.",
	},
	{
		Refusal:     errTooSlow,
		Headline:    "Tag answered too slowly",
		Explanation: "It missed the door’s time limit. The reader is slow, or someone relays a tag that is far away.",
	},
	{
		Refusal:     errNotAtDoor,
		Headline:    "No access to this door",
		Explanation: "The tag has no key for this door.",
	},
}
