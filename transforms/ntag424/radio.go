package ntag424

import (
	"bytes"
	"context"
	"errors"
	"strings"

	"github.com/hip-portal/hip-portal/transforms"
	"github.com/hip-portal/hip-portal/transforms/internal/wrap"
)

// claimsURL reports whether a URL's query is a SUN message.
func claimsURL(url string) bool {
	_, query, _ := strings.Cut(url, "?")
	_, ok := parseMessage(query)
	return ok
}

// newRadio sends the URL's query as F-T. It reads the tag again for each attempt,
// since a portal may have used up the last URL.
func newRadio(tag transforms.Link, _ transforms.DoorID) (transforms.Link, error) {
	return &wrap.Link{Suite: suite, Challenge: func(ctx context.Context, _, _ []byte) (_, ft []byte, err error) {
		url, err := tag.Transceive(ctx, nil)
		if err != nil {
			return nil, nil, err
		}
		if !claimsURL(string(url)) {
			return nil, nil, errors.New("its URL is not a SUN message")
		}
		_, query, _ := bytes.Cut(url, []byte("?"))
		return nil, query, nil
	}}, nil
}
