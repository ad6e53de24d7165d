package epcis_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"time"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/epcis/epc"
)

// A read at a loading dock becomes an event, in a document that a repository can capture.
func ExampleObserve() {
	pallet, err := epc.Parse("urn:epc:tag:sscc-96:3.0614141.1234567890")
	if err != nil {
		log.Fatal(err)
	}
	dock := epcis.Place{ReadPoint: "urn:epc:id:sgln:0614141.00777.0", BizStep: "receiving", TimeZone: "America/Chicago"}
	readAt := time.Date(2026, time.March, 2, 14, 0, 0, 0, time.UTC)
	const readID = 42
	hit := [16]byte{1, 2, 3} // which the tag drew for this read

	event, err := epcis.Observe(readID, hit, pallet, readAt, dock)
	if err != nil {
		log.Fatal(err)
	}
	document, err := json.MarshalIndent(epcis.CaptureDocument([]epcis.Event{event}, readAt), "", "  ")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(document))
	// Output:
	// {
	//   "@context": [
	//     "https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"
	//   ],
	//   "type": "EPCISDocument",
	//   "schemaVersion": "2.0",
	//   "creationDate": "2026-03-02T14:00:00.000Z",
	//   "epcisBody": {
	//     "eventList": [
	//       {
	//         "type": "ObjectEvent",
	//         "eventID": "urn:uuid:0f97bf03-d7b2-8c92-8000-00000000002a",
	//         "eventTime": "2026-03-02T14:00:00.000Z",
	//         "eventTimeZoneOffset": "-06:00",
	//         "recordTime": "2026-03-02T14:00:00.000Z",
	//         "epcList": [
	//           "urn:epc:id:sscc:0614141.1234567890"
	//         ],
	//         "action": "OBSERVE",
	//         "bizStep": "receiving",
	//         "readPoint": {
	//           "id": "urn:epc:id:sgln:0614141.00777.0"
	//         }
	//       }
	//     ]
	//   }
	// }
}

// A query gives the bounds of its time, and tests events against its other filters.
func ExampleParseQuery() {
	query, err := epcis.ParseQuery(url.Values{
		"GE_eventTime": {"2026-03-02T00:00:00Z"},
		"EQ_bizStep":   {"receiving|shipping"},
		"MATCH_epc":    {"urn:epc:idpat:sgtin:0614141.*.*"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("since", query.Since.Format(time.DateOnly))

	item, err := epc.Parse("urn:epc:tag:sgtin-96:3.0614141.812345.6789")
	if err != nil {
		log.Fatal(err)
	}
	for _, step := range []string{"receiving", "packing"} {
		event, err := epcis.Observe(1, [16]byte{}, item, query.Since, epcis.Place{BizStep: step})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(step, query.Matches(event, item))
	}
	// Output:
	// since 2026-03-02
	// receiving true
	// packing false
}

// A webhook's receiver checks GS1-Signature with the token that it shares with the sender.
func ExampleWebhook_Send() {
	token := []byte("a secret that both ends know")
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mac := hmac.New(sha256.New, token)
		if _, err := io.Copy(mac, r.Body); err != nil {
			http.Error(w, "the body is cut short", http.StatusBadRequest)
			return
		}
		want := hex.EncodeToString(mac.Sum(nil))
		if !hmac.Equal([]byte(r.Header.Get("GS1-Signature")), []byte(want)) {
			http.Error(w, "the signature is wrong", http.StatusForbidden)
		}
	}))
	defer receiver.Close()

	send := func(token []byte) error {
		webhook, err := epcis.NewWebhook(receiver.URL, token)
		if err != nil {
			return err
		}
		defer webhook.Close()
		document, err := json.Marshal(epcis.QueryDocument("arrivals", "subscription-1", nil, time.Now()))
		if err != nil {
			return err
		}
		return webhook.Send(context.Background(), document)
	}
	fmt.Println(send(token))
	fmt.Println(send([]byte("another token")))
	// Output:
	// <nil>
	// the webhook answered 403 Forbidden
}
