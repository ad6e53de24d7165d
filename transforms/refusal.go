package transforms

// A Refusal is a reason to turn a tag or a datagram away. The tag learns
// nothing of it; the operator sees it in metrics and logs.
type Refusal struct {
	// Reason labels the metric. It is one of a fixed set of snake_case words.
	Reason string
	// Message tells the operator what happened. It is constant too, because
	// logs are rate-limited by message.
	Message string
}

// Error returns the message.
func (r Refusal) Error() string { return r.Message }

// The refusals that transforms share.
var (
	ErrBadParameter = Refusal{
		Reason:  "bad_parameter",
		Message: "a parameter that the transform needs is missing or has the wrong size",
	}
	ErrUnknownTag = Refusal{
		Reason:  "unknown_tag",
		Message: "no enrolled tag gives this answer",
	}
	ErrBadProof = Refusal{
		Reason:  "bad_proof",
		Message: "the tag shows an enrolled tag's identifier, but not the proof that goes with it",
	}
	ErrReplayed = Refusal{
		Reason: "replayed_counter",
		Message: "the tag's proof is right, but its counter has been seen before: " +
			"it is a recording, or the tag was wiped",
	}
	ErrBadSignature = Refusal{
		Reason:  "bad_signature",
		Message: "F-T is an enrolled tag's, but the signature is wrong: the packet was altered or forged",
	}
	ErrBadMessage = Refusal{
		Reason:  "bad_message",
		Message: "a message on a secure channel is altered, forged or replayed",
	}
)

// An ExplainedRefusal is a Refusal with the words that the console shows for it, to
// someone who has not read the protocol.
type ExplainedRefusal struct {
	Refusal Refusal
	// Headline is a few words, without a full stop.
	Headline string
	// Explanation says in sentences what has happened, and what to do about it.
	Explanation string
}

// SharedRefusals lists the refusals of this package, which any transform may return.
func SharedRefusals() []ExplainedRefusal {
	return []ExplainedRefusal{
		{
			Refusal:  ErrBadParameter,
			Headline: "Garbled packet",
			Explanation: "What arrived breaks the packet format. " +
				"Look for a faulty tag or reader, or another program that sends to this port.",
		},
		{
			Refusal:  ErrUnknownTag,
			Headline: "Unknown tag",
			Explanation: "No enrolled tag gives this answer. " +
				"It is foreign, not yet imported, or a copy without the right secret.",
		},
		{
			Refusal:     ErrBadProof,
			Headline:    "Tag cannot prove itself",
			Explanation: "It shows an enrolled tag’s identifier without the proof: a recording or a forgery.",
		},
		{
			Refusal:     ErrReplayed,
			Headline:    "Answer was used before",
			Explanation: "It is a recording, or the tag was wiped and its counter must be reset.",
		},
		{
			Refusal:     ErrBadSignature,
			Headline:    "Altered answer",
			Explanation: "An enrolled tag’s answer was changed on its way to the portal.",
		},
		{
			Refusal:  ErrBadMessage,
			Headline: "Altered message from a tag",
			Explanation: "An accepted tag’s answer to an application’s message was not genuine. " +
				"It was damaged on the way, forged, or played back.",
		},
	}
}
