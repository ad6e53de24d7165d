package exchange

import (
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// SiteOf returns the site in which a portal's transforms look their tags up.
func SiteOf(store *storage.Store) transforms.Site {
	return &site{server: &Server{store: store, lookupSlots: make(chan struct{}, 1)}}
}
