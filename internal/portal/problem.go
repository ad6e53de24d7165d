package portal

import (
	"encoding/json"
	"net/http"
)

// writeProblem answers in the API's format for errors, where the API itself is not reached.
func writeProblem(w http.ResponseWriter, status int, detail string) {
	problem := struct {
		Title  string `json:"title"`
		Status int    `json:"status"`
		Detail string `json:"detail"`
	}{http.StatusText(status), status, detail}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(problem) // which fails only if the client has gone
}
