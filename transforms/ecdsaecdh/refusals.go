package ecdsaecdh

import "github.com/hip-portal/hip-portal/transforms"

var (
	errForeign = transforms.Refusal{
		Reason:  "foreign_certificate",
		Message: "the tag's certificate is not from a trusted authority: see 'portal authorities'",
	}
	errExpired = transforms.Refusal{
		Reason:  "expired_certificate",
		Message: "the tag's certificate, or its authority's, has expired or is not yet valid",
	}
	errTagRefuses = transforms.Refusal{
		Reason: "tag_refuses",
		Message: "the tag refuses the portal: its TTP policy differs from --ttp, " +
			"or it does not trust the portal's certificate",
	}
	errOtherCert = transforms.Refusal{
		Reason:  "wrong_certificate",
		Message: "the certificate is not the one that was enrolled with this TID",
	}
	errBadPoint = transforms.Refusal{
		Reason:  "bad_point",
		Message: "the tag's temporary key is not a point of the curve",
	}
)

var refusals = []transforms.ExplainedRefusal{
	{
		Refusal:  errForeign,
		Headline: "Tag’s supplier is not trusted",
		Explanation: "No trusted authority has signed the tag’s certificate. " +
			"If the supplier is yours, add its authority with “portal authorities trust”.",
	},
	{
		Refusal:  errExpired,
		Headline: "Certificate out of date",
		Explanation: "The tag’s certificate, or its authority’s, has expired or is not valid yet. " +
			"Check the portal’s clock, and then replace the tag or the authority’s certificate.",
	},
	{
		Refusal:  errTagRefuses,
		Headline: "Tag does not trust the portal",
		Explanation: "The tag was made for another site, or disagrees with --ttp on whether " +
			"a trusted third party takes part.",
	},
	{
		Refusal:  errOtherCert,
		Headline: "Tag shows another certificate",
		Explanation: "It has an enrolled tag’s TID, but not that tag’s certificate: " +
			"a forgery, or a tag that was certified again after its import.",
	},
	{
		Refusal:  errBadPoint,
		Headline: "Tag sent an invalid key",
		Explanation: "The key that it made for this exchange is not on its curve. " +
			"The tag is faulty, or someone is probing the portal.",
	},
}
