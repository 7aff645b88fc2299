package agent_test

import (
	"net"
	"testing"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/nameserver"
)

func TestAPeerComesUpThoughItsFirstAddressSaysNothing(t *testing.T) {
	r := rig.New(t)
	_, port, _ := net.SplitHostPort(r.HSS[hss1].Address)
	mute, err := net.Listen("tcp", "127.0.0.2:"+port)
	if err != nil {
		t.Skip("this system has one loopback address:", err)
	}
	defer mute.Close()
	far := rig.NewNode(t, "far.ims.test")
	far.Address = "127.0.0.3:" + port
	far.Listen()
	nameserver.Start(t, func() []string { return []string{"127.0.0.2", "127.0.0.3"} })
	r.Peers = []string{`{host: far.ims.test, connect: "tcp://far.ims.test:` + port + `"}`}
	r.Serve()
	r.Await(far.Host, "OKAY")
	equal(t, "the address", r.Peer(far.Host).Address, "tcp://"+far.Address)
}
