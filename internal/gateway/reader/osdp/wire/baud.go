package wire

import (
	"fmt"
	"slices"
)

// bauds are the speeds that the standard has.
var bauds = []int{9600, 19200, 38400, 57600, 115200, 230400}

// CheckBaud refuses a speed that no device has.
func CheckBaud(baud int) error {
	if !slices.Contains(bauds, baud) {
		return fmt.Errorf("it is one of %v", bauds)
	}
	return nil
}
