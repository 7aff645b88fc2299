package sctp

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Linux's form of the sockets API of RFC 6458, which package unix lacks. Sections are that RFC's.
const (
	optRTO            = 0   // §8.1.1
	optAssociation    = 1   // §8.1.2
	optInit           = 2   // §8.1.3
	optNoDelay        = 3   // §8.1.5
	optPath           = 9   // §8.1.12
	optEvents         = 11  // §6.2.1
	optMaxSegment     = 13  // §8.1.16
	optStatus         = 14  // §8.2.1
	optInterleave     = 18  // §8.1.20
	optPathThresholds = 31  // RFC 7829
	optBind           = 100 // sctp_bindx, §9.1
	optPeerAddresses  = 108 // sctp_getpaddrs, §9.3
	optLocalAddresses = 109 // sctp_getladdrs, §9.5
	optConnect        = 110 // sctp_connectx, §9.9

	controlSendInfo = 2      // §5.3.4
	sackImmediately = 1 << 3 // in sendControl.flags (RFC 7053)
	enableHeartbeat = 1 << 0 // in pathParameters.flags
	isNotification  = 0x8000 // in the flags of recvmsg

	associationChange = 0x8001 // a notification's kind (§6.1.1)
	restarted         = 2      // and its state
)

// Times are in milliseconds, and a field left 0 keeps the kernel's value.
type (
	rtoInfo struct {
		_                 int32
		initial, max, min uint32
	}
	associationParameters struct {
		_              int32
		maxRetransmits uint16
		_              [14]byte
	}
	associationValue struct {
		_     int32
		value uint32
	}
	initParameters struct{ outStreams, maxInStreams, attempts, maxTimeout uint16 }
	pathParameters struct {
		_         [132]byte
		heartbeat uint32
		_         [10]byte
		flags     [4]byte // packed, so not aligned
		_         [2]byte
	}
	pathThresholds struct {
		_                         int32
		_                         [128 / unix.SizeofPtr]uintptr // an address, aligned like a pointer
		failed, potentiallyFailed uint16
	}
	status struct {
		association int32
		_           [14]byte
		outStreams  uint16
		_           [156]byte
	}
	events       struct{ _, association bool }
	notification struct { // only its start
		kind  uint16
		_     [6]byte
		state uint16
	}
	addressList struct {
		association int32
		count       uint32
		packed      [16 << 10]byte
	}
	sendControl struct {
		unix.Cmsghdr
		stream, flags uint16
		protocol      [4]byte // in network order
		_             [8]byte
	}
)

// bytesOf returns the memory of one of the structures above.
func bytesOf[T any](v *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v)) }

// getOption reads an option into value, which also carries the question.
func getOption(fd uintptr, level, option int, value []byte) error {
	size := uint32(len(value))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, uintptr(level), uintptr(option),
		uintptr(unsafe.Pointer(&value[0])), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return os.NewSyscallError("getsockopt", errno)
	}
	return nil
}

// pack returns the addresses as socket addresses laid end to end.
func (a *Addr) pack() (packed []byte, _ error) {
	var port uint16
	binary.BigEndian.PutUint16(bytesOf(&port), uint16(a.Port))
	for _, ip := range a.IPs {
		if ip.Is4() {
			packed = append(packed, bytesOf(&unix.RawSockaddrInet4{Family: unix.AF_INET, Port: port, Addr: ip.As4()})...)
			continue
		}
		address := unix.RawSockaddrInet6{Family: unix.AF_INET6, Port: port, Addr: ip.As16()}
		if ip.Zone() != "" {
			link, err := net.InterfaceByName(ip.Zone())
			if err != nil {
				return nil, fmt.Errorf("no interface is called %s", ip.Zone())
			}
			address.Scope_id = uint32(link.Index)
		}
		packed = append(packed, bytesOf(&address)...)
	}
	return packed, nil
}

// addresses returns one end of an association, or for association 0, what the socket is bound to.
func addresses(fd uintptr, option int, association int32) (*Addr, error) {
	list := addressList{association: association}
	if err := getOption(fd, unix.IPPROTO_SCTP, option, bytesOf(&list)); err != nil {
		return nil, err
	}
	a, rest := new(Addr), list.packed[:]
	for range list.count {
		a.Port = int(binary.BigEndian.Uint16(rest[2:]))
		if binary.NativeEndian.Uint16(rest) == unix.AF_INET {
			a.IPs, rest = append(a.IPs, netip.AddrFrom4([4]byte(rest[4:]))), rest[unix.SizeofSockaddrInet4:]
		} else {
			a.IPs, rest = append(a.IPs, netip.AddrFrom16([16]byte(rest[8:])).Unmap()), rest[unix.SizeofSockaddrInet6:]
		}
	}
	return a, nil
}
