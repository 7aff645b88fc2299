package sctptest

import "net/netip"

// IPs parses addresses for sctp.Dial.
func IPs(hosts ...string) (ips []netip.Addr) {
	for _, host := range hosts {
		ips = append(ips, netip.MustParseAddr(host))
	}
	return ips
}
