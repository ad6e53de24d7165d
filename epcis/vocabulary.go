package epcis

import (
	"slices"
	"strings"
)

// The words of the Core Business Vocabulary 2.0.
var (
	bizSteps = strings.Fields(`
accepting arriving assembling collecting commissioning consigning creating_class_instance
cycle_counting decommissioning departing destroying disassembling dispensing encoding
entering_exiting holding inspecting installing killing loading other packing picking receiving
removing repackaging repairing replacing reserving retail_selling shipping staging_outbound
stock_taking stocking storing transporting unloading unpacking void_shipping sensor_reporting
sampling`)
	dispositions = strings.Fields(`
active container_closed damaged destroyed dispensed disposed encoded expired in_progress in_transit
inactive no_pedigree_match non_sellable_other partially_dispensed recalled reserved retail_sold
returned sellable_accessible sellable_not_accessible stolen unknown available completeness_verified
completeness_inferred conformant container_open mismatch_instance mismatch_class mismatch_quantity
needs_replacement non_conformant unavailable`)
)

// withBareWords adds, for each standard word that is given as a URI, the form in JSON events.
func withBareWords(values []string, urnPart, webPart string) []string {
	all := slices.Clone(values)
	for _, prefix := range []string{
		"urn:epcglobal:cbv:" + urnPart + ":", "https://ref.gs1.org/cbv/" + webPart + "-", "cbv:" + webPart + "-",
	} {
		for _, v := range values {
			if word, ok := strings.CutPrefix(v, prefix); ok && word != "" {
				all = append(all, word)
			}
		}
	}
	return all
}
