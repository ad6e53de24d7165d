package epc

import "regexp"

// placeForm fits the ways to write an SGLN as a place. A link with anything else after its GLN
// is somebody's own URI, in which that may be what tells two places apart.
var placeForm = regexp.MustCompile(
	`^(?i:urn:epc:id:sgln:|[(\]\x1d^]|https?://[^?#]+/414/\d{13}(/254/[^/?#]+)?/?$)`)

// PlaceKey returns a text that is the same for all ways to write one place. For an SGLN, as a
// pure identity URI, a Digital Link or an element string, it is the Digital Link at id.gs1.org.
// Any other text is its own key.
func PlaceKey(text string) string {
	if !placeForm.MatchString(text) {
		return text
	}
	id, _ := ParseIdentity(text) // which after an error has no item
	if item, ok := id.item(); ok && item.name == "sgln" {
		return item.digitalLink()
	}
	return text
}
