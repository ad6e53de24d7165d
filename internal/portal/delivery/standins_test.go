package delivery_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/portal/delivery"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// A standIn answers as the source of a repository says that it would. Each takes four
// events at most, and objects to the first read. None drops a repeat, so that one would show.
type standIn struct {
	in *inbox

	mu   sync.Mutex
	jobs map[string]string
}

type capture func(s *standIn, w http.ResponseWriter, document []byte)

func isBad(document []byte) bool { return slices.Contains(readsOf(document), "1") }

// fasTnT follows louisaxel-ambroise/epcis at ee9ee52, which stores before it answers.
func fasTnT(s *standIn, w http.ResponseWriter, document []byte) {
	if isBad(document) {
		const problem = `{"type":"epcisException:ValidationException","title":"EPCIS request is not valid",
			"status":400}`
		http.Error(w, problem, http.StatusBadRequest)
		return
	}
	w.Header().Set("Location", "capture/"+s.addJob(document, ""))
	w.WriteHeader(http.StatusCreated)
}

// openEPCIS follows openepcis/epcis-repository-ce at 78a0683 and openepcis-rest-quarkus at
// c014cae. Behind a proxy, its Location has a host and a prefix that we cannot reach.
func openEPCIS(s *standIn, w http.ResponseWriter, document []byte) {
	problem := ""
	if isBad(document) {
		problem = `{"type":"CaptureValidationException","title":"Validation failed","status":400,
			"detail":"not a valid GS1 Digital Link","sequenceInEPCISDoc":[0]}`
	}
	w.Header().Set("Location", "http://repository.invalid:8080/capture/"+s.addJob(document, problem))
	w.WriteHeader(http.StatusAccepted)
}

// oliot follows JaewookByun/epcis at 9ce0203, which takes no EPC URN in JSON.
func oliot(s *standIn, w http.ResponseWriter, document []byte) {
	problem := ""
	if isBad(document) || strings.Contains(string(document), `["urn:epc:`) {
		problem = `{"type":"org.oliot.epcis.model.ValidationException",
			"title":"Unsupported instance level code scheme"}`
	}
	w.Header().Set("Location", s.addJob(document, problem))
	w.WriteHeader(http.StatusAccepted)
}

// addJob stores a document unless there is a problem, and returns the ID of its job.
func (s *standIn) addJob(document []byte, problem string) string {
	if problem == "" {
		s.in.take(document)
	}
	id := fmt.Sprintf("%024x", len(s.jobs))
	s.jobs[id] = fmt.Sprintf(`{"captureID":%q,"running":false,"success":%t,"captureErrorBehaviour":"rollback",
		"errors":[%s]}`, id, problem == "", problem)
	return id
}

// serve returns a repository with its capture interface at /epcis/capture.
func (c capture) serve(t *testing.T, in *inbox) *epcis.Repository {
	s := &standIn{in: in, jobs: map[string]string{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		document, _ := io.ReadAll(r.Body)
		folder, id := path.Split(r.URL.Path)
		switch {
		case r.Header.Get("GS1-EPCIS-Version") != "2.0.0" || r.Header.Get("GS1-CBV-Version") != "2.0.0":
			w.WriteHeader(http.StatusNotAcceptable) // as Oliot does
		case folder == "/epcis/capture/" && s.jobs[id] != "":
			fmt.Fprint(w, s.jobs[id])
		case r.URL.Path != "/epcis/capture":
			http.NotFound(w, r)
		case len(readsOf(document)) > 4: // all three answer so
			http.Error(w, `{"type":"epcisException:CaptureLimitExceededException"}`, http.StatusRequestEntityTooLarge)
		default:
			c(s, w, document)
		}
	}))
	t.Cleanup(server.Close)
	return need.Must(epcis.NewRepository(server.URL+"/epcis/capture", ""))
}

func TestKnownRepositoriesStoreEachGoodEventOnce(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]capture{"FasTnT": fasTnT, "OpenEPCIS": openEPCIS, "Oliot": oliot} {
		t.Run(name, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, cfg storage.Config) {
				s, in := site.New(t, cfg), newInbox(t)
				s.Tags("hmac", 7)
				record(t, s, 1, 2, 3, 4, 5, 6)
				forwarding := delivery.Config{Repository: c.serve(t, in), DigitalLinks: name == "Oliot"}
				s.Start(portal.Config{Delivery: forwarding})
				awaitState(t, s, "one event is set aside", func(d deliveries.Delivery) bool {
					return d.Backlog == 0 && d.SetAside == 1 && d.Fault == ""
				})
				in.await(t, "2 3 4 5 6")
			})
		})
	}
}
