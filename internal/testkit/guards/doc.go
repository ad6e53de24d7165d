// Package guards has the tests that keep the module's shape. They need only Go, and no
// git history.
//
//   - imports_test.go says where each package belongs, and what it may import.
//   - frontends_test.go keeps the front ends away from the store.
//   - links_test.go lists what the gateway may link.
//   - released_test.go compares the exported names with those of the last release.
//
// Each file also breaks its rules in a small made-up module, to show that they hold.
package guards
