package main

import (
	"errors"
	"os"
	"os/user"
	"path/filepath"
)

// What the Debian package installs.
const (
	serviceUser = "hip-portal"
	serviceData = "/var/lib/hip-portal"
	serviceTool = "/usr/sbin/portal-admin"
)

// serviceHint returns a line to add to a message, if the operator has probably meant
// the data of the package's service. Otherwise it is empty.
func serviceHint() string {
	if _, err := os.Stat(serviceTool); err != nil {
		return ""
	}
	if account, err := user.Current(); err == nil && account.Username == serviceUser {
		return ""
	}
	// The key file is there with either engine. Other users may not look, and get the hint too.
	if _, err := os.Stat(filepath.Join(serviceData, "portal.key")); errors.Is(err, os.ErrNotExist) {
		return ""
	}
	return "\nThe service on this machine keeps its data in " + serviceData +
		". To work on that, run 'portal-admin' in place of 'portal', as root."
}
