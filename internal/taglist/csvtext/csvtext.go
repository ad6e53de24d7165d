// Package csvtext keeps a CSV cell from being taken for a formula by a
// spreadsheet, in a way that can be undone.
package csvtext

import "strings"

// Escape puts an apostrophe before a cell that starts like a formula. It does so
// too if apostrophes precede that start, so that Unescape is exact.
func Escape(cell string) string {
	if risky(cell) {
		return "'" + cell
	}
	return cell
}

// Unescape undoes Escape.
func Unescape(cell string) string {
	if risky(cell) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}

func risky(cell string) bool {
	cell = strings.TrimLeft(cell, "' ")
	return cell != "" && strings.ContainsRune("=+-@\t\r", rune(cell[0]))
}
