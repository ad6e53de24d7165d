package epcis

import "time"

// A Document is ready for encoding/json.
type Document struct {
	Context []string `json:"@context"`
	Type    string   `json:"type"`
	Version string   `json:"schemaVersion"`
	Created string   `json:"creationDate"`
	Body    any      `json:"epcisBody"`
}

type eventList struct {
	Events []Event `json:"eventList"`
}

// CaptureDocument returns an EPCISDocument.
func CaptureDocument(events []Event, now time.Time) Document {
	return document("EPCISDocument", now, eventList{append([]Event{}, events...)})
}

// QueryDocument returns an EPCISQueryDocument. subscriptionID may be empty.
func QueryDocument(queryName, subscriptionID string, events []Event, now time.Time) Document {
	results := map[string]any{"queryName": queryName, "resultsBody": eventList{append([]Event{}, events...)}}
	if subscriptionID != "" {
		results["subscriptionID"] = subscriptionID
	}
	return document("EPCISQueryDocument", now, map[string]any{"queryResults": results})
}

func document(kind string, now time.Time, body any) Document {
	return Document{
		Context: []string{"https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"},
		Type:    kind,
		Version: "2.0",
		Created: now.UTC().Format(timeLayout),
		Body:    body,
	}
}
