//go:build linux

package faults

import "syscall"

// killPortals kills each of two portals in turn, while it is in use.
func killPortals(s *site) {
	s.install()
	s.open(plan{portals: 2})
	for i := range sized(4, 50) {
		p := s.portals[i%len(s.portals)]
		p.awaitUse()
		s.await(accepted)
		p.stop(syscall.SIGKILL)
		if i%4 < 2 { // or else it is back before the gateways have moved on
			s.await(accepted)
		}
		p.start()
	}
	s.wantUnbrokenService()
}

// restartPortals restarts the next portal as soon as the last one is ready.
func restartPortals(s *site) {
	s.install()
	s.open(plan{portals: 2})
	for range sized(2, 10) {
		for _, p := range s.portals {
			p.awaitUse()
		}
		for _, p := range s.portals {
			p.shutDown()
			p.start()
		}
	}
	s.wantUnbrokenService()
}
