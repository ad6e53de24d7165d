package places

import "github.com/hip-portal/hip-portal/epcis/epc"

// IsCalled reports whether a text, which is not empty, is the place's name, read point or business location.
func (p Place) IsCalled(text string) bool {
	return text == p.Name || samePlace(text, p.ReadPoint) || samePlace(text, p.BizLocation)
}

// samePlace reports whether two texts are equal, or are two forms of one SGLN.
func samePlace(a, b string) bool {
	return a == b || a != "" && b != "" && epc.PlaceKey(a) == epc.PlaceKey(b)
}

// Has reports whether any gateway, reader or antenna has a place that is called so.
func (s Settings) Has(text string) bool {
	for _, place := range s.set {
		if place.IsCalled(text) {
			return true
		}
	}
	return false
}

// Together reports whether two readers are at one place: they agree in its name, read point and
// business location, and have at least one of these. A reader is together with itself.
func (s Settings) Together(a, b Source) bool {
	if a == b {
		return true
	}
	p, q := s.Of(a.Gateway, a.Reader), s.Of(b.Gateway, b.Reader)
	return p.Name == q.Name && samePlace(p.ReadPoint, q.ReadPoint) && samePlace(p.BizLocation, q.BizLocation) &&
		(p.Name != "" || p.ReadPoint != "" || p.BizLocation != "")
}
