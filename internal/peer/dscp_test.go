package peer

import (
	"syscall"
	"testing"
)

func TestDSCPMarksTheSocket(t *testing.T) {
	l, err := listen(Address{Transport: TCP, Hosts: []string{"127.0.0.1"}})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	_, port := endpoint(l.Addr())
	c, err := new(dialler).dial(t.Context(), nil, "", Address{TCP, []string{"127.0.0.1"}, port})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	c.setDSCP(26)
	var tos int
	_ = c.raw.Control(func(fd uintptr) { tos, err = syscall.GetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_TOS) })
	if tos != 26<<2 {
		t.Errorf("IP_TOS is %#x: %v", tos, err)
	}
}
