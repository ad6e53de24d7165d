package stream

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/creack/pty"
	"go.bug.st/serial"
	"golang.org/x/sys/unix"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

func TestListingLeavesALivePortAlone(t *testing.T) {
	if !need.Namespace(t) {
		return
	}
	master, device, err := pty.Open()
	need.NoError(t, err)
	defer master.Close()
	defer device.Close()
	need.NoError(t, need.Must(serial.Open(device.Name(), &serial.Mode{BaudRate: 115200})).Close())
	settings := func() unix.Termios { return *need.Must(unix.IoctlGetTermios(int(device.Fd()), unix.TCGETS)) }
	before := settings()

	// In the test's own /dev, ttyS0 is that terminal, and ttyS1 has no UART behind it.
	dev, class := t.TempDir(), t.TempDir()
	for name, uart := range map[string]string{"ttyS0": "4\n", "ttyS1": "0\n", "ttyUSB0": "", "tty1": ""} {
		need.NoError(t, os.WriteFile(filepath.Join(dev, name), nil, 0o600))
		need.NoError(t, os.Mkdir(filepath.Join(class, name), 0o700))
		if uart != "" {
			need.NoError(t, os.WriteFile(filepath.Join(class, name, "type"), []byte(uart), 0o600))
		}
	}
	mounts := [][2]string{{device.Name(), filepath.Join(dev, "ttyS0")}, {dev, "/dev"}, {class, "/sys/class/tty"}}
	for _, m := range mounts {
		need.NoError(t, unix.Mount(m[0], m[1], "", unix.MS_BIND|unix.MS_REC, ""))
		t.Cleanup(func() { _ = unix.Unmount(m[1], unix.MNT_DETACH) })
	}

	if ports := need.Must(Ports()); !slices.Equal(ports, []string{"/dev/ttyS0", "/dev/ttyUSB0"}) {
		t.Errorf("the ports are %q", ports)
	}
	if after := settings(); after != before {
		t.Errorf("the port's settings were %+v, and are %+v", before, after)
	}
}
