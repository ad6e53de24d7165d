package stream

import (
	"os"
	"regexp"
	"strings"
)

var portName = regexp.MustCompile(`^(tty(S|HS|USB|ACM|AMA|O|mxc)|rfcomm)\d+$`)

// Ports lists the serial ports of this machine, and opens none. The serial library
// would open each ttyS to see whether it is real, and so set it to 9,600 baud.
func Ports() ([]string, error) {
	devices, err := os.ReadDir("/dev")
	var ports []string
	for _, device := range devices {
		if name := device.Name(); portName.MatchString(name) && !isPlaceholder(name) {
			ports = append(ports, "/dev/"+name)
		}
	}
	return ports, err
}

// isPlaceholder reports whether the kernel has made a device for a UART that it has
// not found. It gives those the type 0, which is PORT_UNKNOWN.
func isPlaceholder(name string) bool {
	uart, _ := os.ReadFile("/sys/class/tty/" + name + "/type") // USB ports have none
	return strings.TrimSpace(string(uart)) == "0"
}
