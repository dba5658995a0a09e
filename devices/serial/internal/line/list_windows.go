package line

import "golang.org/x/sys/windows/registry"

// List returns the ports that are present.
func List() []Port {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, `HARDWARE\DEVICEMAP\SERIALCOMM`, registry.QUERY_VALUE)
	if err != nil {
		return nil // the key appears with the first port
	}
	defer key.Close()
	var ports []Port
	drivers, _ := key.ReadValueNames(0)
	for _, driver := range drivers {
		if device, _, err := key.GetStringValue(driver); err == nil {
			ports = append(ports, Port{Device: device, Description: driver})
		}
	}
	return ports
}
