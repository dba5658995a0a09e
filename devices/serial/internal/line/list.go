package line

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Port is a serial port of this computer.
type Port struct {
	Device string
	// Stable names the same adapter wherever it is plugged in or, for one with
	// no serial number, whatever is in the same socket. It may be empty.
	Stable      string
	Description string
}

// listLinux finds the ports of a Linux system whose files are under root. It
// opens none, since that resets an Arduino.
func listLinux(root string) []Port {
	var ports []Port
	class := filepath.Join(root, "sys/class/tty")
	entries, _ := os.ReadDir(class) // a container may have no sysfs, and so no ports
	for _, entry := range entries {
		hardware, err := filepath.EvalSymlinks(filepath.Join(class, entry.Name(), "device"))
		// The kernel makes nodes for UARTs that are not fitted, and gives them type 0.
		if err != nil || attribute(filepath.Join(class, entry.Name()), "type") == "0" {
			continue
		}
		port := Port{Device: filepath.Join(root, "dev", entry.Name()), Description: "built in"}
		byID, byPath := linkTo(port.Device, root, "by-id"), linkTo(port.Device, root, "by-path")
		port.Stable = cmp.Or(byID, byPath)
		if usb := usbDevice(hardware); usb != "" {
			port.Description = strings.Join(strings.Fields(attribute(usb, "manufacturer")+" "+attribute(usb, "product")+
				" (USB "+attribute(usb, "idVendor")+":"+attribute(usb, "idProduct")+")"), " ")
			if attribute(usb, "serial") == "" { // its twin would have the same name
				port.Stable = cmp.Or(byPath, byID)
			}
		}
		ports = append(ports, port)
	}
	return ports
}

// usbDevice returns the folder of the USB device that dir is a part of, if any.
func usbDevice(dir string) string {
	for range 3 {
		if attribute(dir, "idVendor") != "" {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	return ""
}

// attribute reads a sysfs file, whose words may be the adapter's own.
func attribute(dir, name string) string {
	text, _ := os.ReadFile(filepath.Join(dir, name))
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return ' '
		}
		return r
	}, string(text)))
}

func linkTo(device, root, kind string) string {
	links, _ := filepath.Glob(filepath.Join(root, "dev/serial", kind, "*"))
	i := slices.IndexFunc(links, func(link string) bool {
		target, _ := os.Readlink(link)
		return filepath.Base(target) == filepath.Base(device)
	})
	if i < 0 {
		return ""
	}
	return links[i]
}
