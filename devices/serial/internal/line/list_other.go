//go:build !windows

package line

import (
	"path/filepath"
	"runtime"
)

// List returns the ports that are present.
func List() []Port {
	if runtime.GOOS == "linux" {
		return listLinux("/")
	}
	var ports []Port
	devices, _ := filepath.Glob("/dev/cu.*") // macOS puts the serial number in the name
	for _, device := range devices {
		ports = append(ports, Port{Device: device, Stable: device})
	}
	return ports
}
