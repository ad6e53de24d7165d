package epcis

import (
	"errors"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
)

// A parameter says what values a name takes, and what they do to a query.
type parameter struct {
	takes valueType
	apply func(q *Query, values []string) error
}

// parameters has those of a SimpleEventQuery whose names are fixed.
var parameters = map[string]parameter{
	"eventType":      {texts, (*Query).addTypes},
	"EQ_action":      {actions, (*Query).addActions},
	"EQ_eventID":     {texts, (*Query).addEventIDs},
	"EQ_bizStep":     {texts, (*Query).addBizSteps},
	"EQ_disposition": {texts, (*Query).addDispositions},
	"MATCH_epc":      {texts, (*Query).addEPCs},
	"MATCH_anyEPC":   {texts, (*Query).addEPCs},
	"GE_eventTime":   {oneTime, (*Query).addSince},
	"GE_recordTime":  {oneTime, (*Query).addSince},
	"LT_eventTime":   {oneTime, (*Query).addUntil},
	"LT_recordTime":  {oneTime, (*Query).addUntil},

	// WD_ also selects a place's descendants in master data. The portal keeps none.
	"EQ_readPoint":   {texts, (*Query).addReadPoints},
	"WD_readPoint":   {texts, (*Query).addReadPoints},
	"EQ_bizLocation": {texts, (*Query).addBizLocations},
	"WD_bizLocation": {texts, (*Query).addBizLocations},

	"orderBy":         {oneText, (*Query).setOrder},
	"orderDirection":  {oneText, (*Query).setDirection},
	"eventCountLimit": {oneText, func(q *Query, v []string) error { return setCount(&q.EventCountLimit, v[0]) }},
	"maxEventCount":   {oneText, func(q *Query, v []string) error { return setCount(&q.MaxEventCount, v[0]) }},
	"perPage":         {oneText, func(q *Query, v []string) error { return setCount(&q.PerPage, v[0]) }},
	"nextPageToken":   {oneText, (*Query).setPageToken},

	// The rest ask for fields that the event of a read does not have.
	"MATCH_parentID":                 absent(texts),
	"MATCH_inputEPC":                 absent(texts),
	"MATCH_outputEPC":                absent(texts),
	"EQ_transformationID":            absent(texts),
	"EQ_persistentDisposition_set":   absent(texts),
	"EQ_persistentDisposition_unset": absent(texts),

	// A class is matched against lists of quantities, and never against an epcList.
	"MATCH_epcClass":       absent(texts),
	"MATCH_inputEPCClass":  absent(texts),
	"MATCH_outputEPCClass": absent(texts),
	"MATCH_anyEPCClass":    absent(texts),
	"EQ_quantity":          absent(numbers),
	"GT_quantity":          absent(oneNumber),
	"GE_quantity":          absent(oneNumber),
	"LT_quantity":          absent(oneNumber),
	"LE_quantity":          absent(oneNumber),

	"EXISTS_errorDeclaration": exists,
	"GE_errorDeclarationTime": absent(oneTime),
	"LT_errorDeclarationTime": absent(oneTime),
	"EQ_errorReason":          absent(texts),
	"EQ_correctiveEventID":    absent(texts),

	"EXISTS_sensorElementList": exists,
	"GE_time":                  absent(oneTime),
	"LT_time":                  absent(oneTime),
	"GE_startTime":             absent(oneTime),
	"LT_startTime":             absent(oneTime),
	"GE_endTime":               absent(oneTime),
	"LT_endTime":               absent(oneTime),
	"EQ_type":                  absent(texts),
	"EQ_deviceID":              absent(texts),
	"EQ_deviceMetadata":        absent(texts),
	"EQ_rawData":               absent(texts),
	"EQ_dataProcessingMethod":  absent(texts),
	"EQ_microorganism":         absent(texts),
	"EQ_chemicalSubstance":     absent(texts),
	"EQ_bizRules":              absent(texts),
	"EQ_component":             absent(texts),
	"EQ_exception":             absent(texts),
	"EQ_stringValue":           absent(texts),
	"EQ_hexBinaryValue":        absent(texts),
	"EQ_uriValue":              absent(texts),
	"EQ_booleanValue":          absent(oneBoolean),
}

// These are the parts of a family's names.
const (
	comparison = `(GT|GE|LT|LE)_`
	// An extension field is written prefix:name or namespace#name.
	extension = `[A-Za-z][A-Za-z0-9.+-]*[:#]\S+`
	// A scope says where in an event to look for an extension field.
	scope = `(INNER_)?((ILMD|ERROR_DECLARATION|SENSOR(ELEMENT|METADATA|REPORT)|readPoint|bizLocation)_)?`
	// A measure may end in the code of its unit.
	measure = `(quantity|value|(min|max|mean|perc)Value|sDev|percRank)(_[A-Z0-9]{2,4})?`
)

// families has the parameters whose names follow a pattern. The event of a read has no
// transactions, parties, sensor data or extension fields, and the portal keeps no master data.
var families = []struct {
	names *regexp.Regexp
	parameter
}{
	{whole(`EQ_(bizTransaction|source|destination)_\S+`), absent(texts)},
	{whole(`EQ_` + measure), absent(numbers)},
	{whole(comparison + measure), absent(oneNumber)},
	{whole(`EQ_` + scope + extension), absent(scalars)},
	{whole(comparison + scope + extension), absent(oneNumberOrTime)},
	{whole(`EXISTS_` + scope + extension), exists},
	{whole(`HASATTR_\S+`), absent(texts)},
	// GS1's schema of named queries has EQ_ATTR_ for EQATTR_, and this spelling of two times.
	{whole(`EQ_?ATTR_\S+_\S+`), absent(scalars)},
	{whole(`(GE|LT)_errorDeclaration_Time`), absent(oneTime)},
}

var extensionField = whole(extension)

func whole(pattern string) *regexp.Regexp { return regexp.MustCompile(`^(` + pattern + `)$`) }

// ParameterNames returns the sorted names that a query takes, without the families such as
// EQ_bizTransaction_TYPE. It lets a server describe its routes.
func ParameterNames() []string { return slices.Sorted(maps.Keys(parameters)) }

func findParameter(name string) (parameter, error) {
	if p, ok := parameters[name]; ok {
		return p, nil
	}
	for _, family := range families {
		if len(name) <= maxValue && family.names.MatchString(name) {
			return family.parameter, nil
		}
	}
	return parameter{}, errors.New("EPCIS 2.0 has no such parameter: check its spelling and case, " +
		"and write an extension field as prefix:name")
}

// absent is a filter on a field that no event has.
func absent(takes valueType) parameter {
	return parameter{takes, func(q *Query, _ []string) error {
		q.matchNothing()
		return nil
	}}
}

// exists asks whether events have a field that none has. With false, it is no filter at all.
var exists = parameter{flag, func(q *Query, values []string) error {
	if values[0] != "false" && values[0] != "0" {
		q.matchNothing()
	}
	return nil
}}

// setOrder also takes an extension field. Events that lack the field may come in any order.
func (q *Query) setOrder(values []string) error {
	field := values[0]
	q.Ordered = field == "eventTime" || field == "recordTime" || extensionField.MatchString(field)
	if !q.Ordered {
		return errors.New("give eventTime, recordTime or an extension field")
	}
	return nil
}

func (q *Query) setDirection(values []string) error {
	q.Ascending = values[0] == "ASC"
	if !q.Ascending && values[0] != "DESC" {
		return errors.New("give ASC or DESC")
	}
	return nil
}

func (q *Query) setPageToken(values []string) error {
	q.PageToken = values[0]
	return nil
}

func setCount(count *int, value string) error {
	n, err := strconv.Atoi(value)
	if err != nil || n < 1 || n > math.MaxInt32 {
		return errors.New("give an integer from 1 to 2147483647")
	}
	*count = n
	return nil
}
