package epcis_test

import (
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

func FuzzParseQuery(f *testing.F) {
	f.Add("MATCH_epc=urn:epc:idpat:sgtin:0614141.*.*|https://example.com/7&perPage=3&GT_INNER_ex:a=1e3&EXISTS_ex:b")
	f.Add(`{"EQ_action":["OBSERVE"],"maxEventCount":4}`)
	f.Add(`{"@context":["urn:x:c",{"ex":"urn:x:"}],"EQ_bizStep":["ex:a"],"EQ_quantity":[1.5],"EXISTS_ex:b":null}`)
	f.Fuzz(func(_ *testing.T, text string) {
		params, _ := url.ParseQuery(text)
		fromURL, _ := epcis.ParseQuery(params)
		fromJSON, _ := epcis.ParseQueryJSON([]byte(text))
		matches(fromURL)
		matches(fromJSON)
	})
}

// matches reports whether q selects a read of one tag, which is being received at urn:x:dock.
func matches(q epcis.Query) bool {
	tag := need.Must(epc.Parse("3074257BF7194E4000001A85"))
	place := epcis.Place{ReadPoint: "urn:x:dock", BizStep: "receiving"}
	return q.Admits(place) && q.Matches(need.Must(epcis.Observe(1, [16]byte{}, tag, time.Now(), place)), tag)
}

func TestWhatAQuerySelects(t *testing.T) {
	for want, queries := range map[string][]string{
		"the event": {
			`"WD_readPoint":["urn:x:dock"],"EQ_readPoint":["urn:x:gate","urn:x:dock"]`,
			`"EXISTS_errorDeclaration":false`, `"EXISTS_ILMD_ex:lot":false`,
			`"EQ_bizStep":[],"MATCH_parentID":[],"MATCH_epc":[]`,
			`"EQ_bizStep":["https://example.com/weighing","cbv:BizStep-receiving"]`,
			`"eventType":["https://ref.gs1.org/epcis/ObjectEvent"]`,
			`"MATCH_anyEPC":["urn:epc:idpat:upui:*.*.*","urn:epc:idpat:sgtin:0614141.*.*"]`,
			`"@context":["https://example.com/context",{"x":"urn:x:"}],"EQ_readPoint":["x:dock"]`,
			`"@context":{"x":{"@id":"urn:x:","@prefix":true}},"EQ_readPoint":["x:dock"]`,
			`"MATCH_epc":["urn:epc:raw:64.20018283527919","urn:epc:raw:16.xA1.xABCD","3074257BF7194E4000001A85"]`,
			`"orderBy":"https://example.com/ns#weight","eventCountLimit":1`,
			`"EQ_bizStep":"receiving","perPage":"3"`, `"EQ_bizStep":[null,"receiving"]`,
		},
		"nothing": {
			`"WD_readPoint":["urn:x:dock"],"EQ_readPoint":["urn:x:gate"]`,
			`"EXISTS_errorDeclaration":null`, `"EXISTS_INNER_ILMD_ex:lot":1`, `"EXISTS_sensorElementList":true`,
			`"MATCH_anyEPCClass":["urn:epc:idpat:sgtin:0614141.812345.*"]`, `"EXISTS_ILMD_ex:lot":0`,
			`"MATCH_epc":["https://example.com/7"]`, `"EQ_disposition":["urn:epcglobal:cbv:disp:"]`,
			`"EQ_bizTransaction_po":["urn:x:1"]`, `"EQ_source_urn:epcglobal:cbv:sdt:owning_party":["urn:x:1"]`,
			`"EQ_destination_location":["urn:x:1"]`, `"EQ_quantity":[1,2.5]`, `"GE_quantity_KGM":2.5`,
			`"EQ_value_CEL":[-4]`, `"LT_sDev_CEL":1e-3`, `"GE_percRank":50`, `"EQ_booleanValue":false`,
			`"EQ_ex:lot":["a"]`, `"GT_INNER_ERROR_DECLARATION_ex:at":"2026-03-02T14:00:00Z"`,
			`"LE_SENSORREPORT_ex:n":4`, `"HASATTR_readPoint":["cbvmda:site"]`, `"EQATTR_readPoint_cbvmda:site":["1"]`,
			`"GE_errorDeclaration_Time":"2026-03-02T14:00:00Z"`,
		},
		"a refusal": {
			`"EQ_bizstep":["receiving"]`, `"EQ_lot":[]`, `"EQ_ILDM_ex:lot":["a"]`, `"EQ_bizTransaction_":["urn:x:1"]`,
			`"EQ_bizStep":["receiving",null]`, `"MATCH_epc":["urn:epc:raw:32.xABCD"]`,
			`"EQ_bizStep":true`, `"EQ_bizStep":[1]`, `"EQ_bizStep":null`, `"EQ_bizStep":[""]`, `"EQ_ex:lot":{}`,
			`"EQ_action":["observe"]`, `"GT_quantity":"NaN"`, `"GT_quantity":[1,2]`, `"GT_ex:n":"many"`,
			`"GE_startTime":"2026-03-02"`, `"GE_eventTime":[]`, `"EXISTS_ex:lot":"maybe"`, `"orderBy":"weight"`,
			`"MATCH_epc":["urn:epc:id:sgtin:0614141.812345"]`, `"MATCH_epc":["urn:epc:idpat:sgtin:*.812345.*"]`,
			`"MATCH_epc":["pallet"]`, `"@context":7`, `"EQ_ex:lot":["a"],"perPage":0`,
		},
	} {
		for _, text := range queries {
			got := "nothing"
			q, err := epcis.ParseQueryJSON([]byte("{" + text + "}"))
			if err != nil {
				got = "a refusal"
			} else if matches(q) {
				got = "the event"
			}
			if got != want {
				t.Errorf("%s: got %s (%v), want %s", text, got, err, want)
			}
		}
	}
}

func TestEveryNameOfGS1sQuerySchemaIsKnown(t *testing.T) {
	var schema struct {
		Definitions map[string]struct{ Properties, PatternProperties map[string]json.RawMessage }
	}
	need.NoError(t, json.Unmarshal(need.Shared(t, "vectors/epcis/query-schema.json"), &schema))
	query := schema.Definitions["EPCIS-Query"]
	maps.Copy(query.Properties, query.PatternProperties)
	delete(query.Properties, "@context")
	example := strings.NewReplacer("^", "", "$", "", `[a-z][a-zA-Z0-9_]+`, "po", `[a-z][a-zA-Z0-9]*`, "ex",
		`\\:`, ":", `\\w+`, "lot", `[A-Z0-9]{2,4}`, "CEL")
	for pattern := range query.Properties {
		name := example.Replace(pattern)
		taken := slices.ContainsFunc([]string{"1", "true", "ADD", "ASC", "2026-03-02T14:00:00Z", "ex:AB", "AB"},
			func(value string) bool {
				_, err := epcis.ParseQuery(url.Values{"orderBy": {"eventTime"}, name: {value}})
				return err == nil
			})
		if !taken {
			t.Errorf("%s takes no value", name)
		}
	}
}

func TestBothFormsOfAQueryAgree(t *testing.T) {
	names := append(epcis.ParameterNames(), "other", "EQ_ex:a", "GT_ILMD_ex:a", "EXISTS_ex:a", "EQ_value_CEL")
	values := []string{"", "7", "-1", "false", "eventTime", "ADD", "receiving", "urn:x:dock", "2026-03-02T14:00:00Z"}
	seeded.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom(names).Draw(t, "name")
		list := rapid.SliceOfN(rapid.SampledFrom(values), 1, 2).Draw(t, "values")
		a, errA := epcis.ParseQuery(url.Values{name: {strings.Join(list, "|")}})
		b, errB := epcis.ParseQueryJSON(need.Must(json.Marshal(url.Values{name: list})))
		differ := (errA == nil) != (errB == nil) || a.PerPage != b.PerPage || !a.Since.Equal(b.Since)
		if differ || matches(a) != matches(b) || name == "other" && errA == nil {
			t.Fatalf("%v, %v and %v, %v", a, errA, b, errB)
		}
	})
}

func TestOffsetFollowsDaylightSaving(t *testing.T) {
	for month, want := range map[time.Month]string{time.January: "-03:30", time.July: "-02:30"} {
		at := time.Date(2026, month, 1, 0, 0, 0, 0, time.UTC)
		place := epcis.Place{TimeZone: "America/St_Johns"}
		e := need.Must(epcis.Observe(1, [16]byte{}, need.Must(epc.Parse("ABCD")), at, place))
		if e.Offset != want {
			t.Errorf("%v: got %s, want %s", month, e.Offset, want)
		}
	}
}
