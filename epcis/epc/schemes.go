package epc

// The alphabets of components.
const (
	digits   = "0123456789"
	capitals = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	set82    = digits + capitals + "abcdefghijklmnopqrstuvwxyz" + `!"%&'()*+,-./:;<=>?_`
	set39    = digits + capitals + "#-/"
	cageSet  = digits + "ABCDEFGHJKLMNPQRSTUVWXYZ"
)

var (
	company = component{name: "company prefix", alphabet: digits, least: 6, most: 12}
	cage    = component{name: "CAGE code or DoDAAC", alphabet: cageSet, least: 5, most: 6}
)

// reference has a fixed number of digits together with the company prefix.
func reference(name string, total int) component {
	return component{name: name, alphabet: digits, least: total, most: total, withCompany: true}
}

func serial(most int) component {
	return component{name: "serial number", alphabet: set82, least: 1, most: most}
}

func number(name string, bits int) component {
	return component{name: name, alphabet: digits, least: 1, most: 12, integer: true, bits: bits}
}

// schemes is the Tag Data Standard: each kind of identity, with its components,
// its GS1 element string, and its binary codings from the shortest up.
var schemes = []*scheme{
	{
		name: "sgtin", components: []component{company, reference("item reference", 13), serial(20)},
		key: gs1Key{ai: "01", digits: 14, indicator: true, qualifier: "21"},
		codings: []coding{
			{"sgtin-96", 0x30, 3, []field{partition, paddedRest(44), integer(38)}},
			{"sgtin-198", 0x36, 3, []field{partition, paddedRest(44), text7(140)}},
		},
		plus: []plusCoding{{header: 0xF7, tail: mixed}, {header: 0xFB, dated: true, tail: mixed}},
	},
	{
		name: "sscc", components: []component{company, reference("serial reference", 17)},
		key:     gs1Key{ai: "00", digits: 18, indicator: true},
		codings: []coding{{"sscc-96", 0x31, 3, []field{partition, reserved(paddedRest(58), 24)}}},
		plus:    []plusCoding{{header: 0xF9}},
	},
	{
		name: "sgln", components: []component{
			company,
			reference("location reference", 12),
			{name: "extension", alphabet: set82, least: 1, most: 20},
		},
		key: gs1Key{ai: "414", digits: 13, qualifier: "254", absent: "0"},
		codings: []coding{
			{"sgln-96", 0x32, 3, []field{partition, paddedRest(41), integer(41)}},
			{"sgln-195", 0x39, 3, []field{partition, paddedRest(41), text7(140)}},
		},
		plus: []plusCoding{{header: 0xF2, tail: mixed}},
	},
	{
		name: "grai", components: []component{company, reference("asset type", 12), serial(16)},
		key: gs1Key{ai: "8003", lead: "0", digits: 14},
		codings: []coding{
			{"grai-96", 0x33, 3, []field{partition, paddedRest(44), integer(38)}},
			{"grai-170", 0x37, 3, []field{partition, paddedRest(44), text7(112)}},
		},
		plus: []plusCoding{{header: 0xF1, tail: mixed}},
	},
	{
		name: "giai", components: []component{
			company,
			{name: "asset reference", alphabet: set82, least: 1, most: 30, withCompany: true},
		},
		key: gs1Key{ai: "8004"},
		codings: []coding{
			{"giai-96", 0x34, 3, []field{partition, rest(82, integer)}},
			{"giai-202", 0x38, 3, []field{partition, rest(188, text7)}},
		},
		plus: []plusCoding{{header: 0xFA}},
	},
	{
		name: "gsrn", components: []component{company, reference("service reference", 17)},
		key:     gs1Key{ai: "8018", digits: 18},
		codings: []coding{{"gsrn-96", 0x2D, 3, []field{partition, reserved(paddedRest(58), 24)}}},
		plus:    []plusCoding{{header: 0xF4}},
	},
	{
		name: "gsrnp", components: []component{company, reference("service reference", 17)},
		key:     gs1Key{ai: "8017", digits: 18},
		codings: []coding{{"gsrnp-96", 0x2E, 3, []field{partition, reserved(paddedRest(58), 24)}}},
		plus:    []plusCoding{{header: 0xF5}},
	},
	{
		name: "gdti", components: []component{company, reference("document type", 12), serial(17)},
		key: gs1Key{ai: "253", digits: 13},
		codings: []coding{
			{"gdti-96", 0x2C, 3, []field{partition, paddedRest(41), integer(41)}},
			{"gdti-174", 0x3E, 3, []field{partition, paddedRest(41), text7(119)}},
			{"gdti-113", 0x3A, 3, []field{partition, paddedRest(41), digitString(58)}}, // deprecated, so last
		},
		plus: []plusCoding{{header: 0xF6, tail: mixed}},
	},
	{
		name: "cpi", components: []component{
			company,
			{name: "part reference", alphabet: set39, least: 1, most: 30, withCompany: true},
			number("serial number", 40),
		},
		key: gs1Key{ai: "8010", qualifier: "8011"},
		codings: []coding{
			{"cpi-96", 0x3C, 3, []field{partition, atMostDigits(rest(51, integer), 15), integer(31)}},
			{"cpi-var", 0x3D, 3, []field{partition, text6, integer(40)}},
		},
		plus: []plusCoding{{header: 0xF0, tail: numeric}},
	},
	{
		name: "sgcn", components: []component{
			company,
			reference("coupon reference", 12),
			{name: "serial number", alphabet: digits, least: 1, most: 12},
		},
		key:     gs1Key{ai: "255", digits: 13},
		codings: []coding{{"sgcn-96", 0x3F, 3, []field{partition, paddedRest(41), digitString(41)}}},
		plus:    []plusCoding{{header: 0xF8, tail: numeric}},
	},
	{
		name: "itip", components: []component{company, reference("item reference", 13),
			{name: "piece", alphabet: digits, least: 2, most: 2},
			{name: "total", alphabet: digits, least: 2, most: 2}, serial(20)},
		key: gs1Key{ai: "8006", digits: 14, extra: 4, indicator: true, qualifier: "21"},
		codings: []coding{
			{"itip-110", 0x40, 3, []field{partition, paddedRest(44), padded(7), padded(7), integer(38)}},
			{"itip-212", 0x41, 3, []field{partition, paddedRest(44), padded(7), padded(7), text7(140)}},
		},
		plus: []plusCoding{{header: 0xF3, tail: mixed}},
	},
	{
		name: "gid", components: []component{
			number("manager number", 28),
			number("object class", 24),
			number("serial number", 36),
		},
		codings: []coding{{"gid-96", 0x35, 0, []field{integer(28), integer(24), integer(36)}}},
	},
	{
		name: "usdod", components: []component{cage, number("serial number", 36)},
		codings: []coding{{"usdod-96", 0x2F, 4, []field{cageCode(8), integer(36)}}},
	},
	{
		name: "adi", components: []component{cage, {name: "part number", alphabet: digits + capitals + "-/", most: 32},
			{name: "serial number", alphabet: digits + capitals + "-/", least: 1, most: 30, mayLead: "#"}},
		codings: []coding{{"adi-var", 0x3B, 6, []field{cageCode(6), text6, text6}}},
	},
}
