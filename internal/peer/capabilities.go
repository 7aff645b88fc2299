package peer

import (
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"dra/internal/app"
	"dra/internal/hostname"
	"dra/internal/wire"
)

const (
	productName   = "dra"
	vendorETSI    = 13019 // Cx uses its AVPs (TS 29.229 §5.6)
	appAccounting = 3
	firstVendorID = 0x01000000 // application ids from here on are vendor-specific (RFC 6733 §11.3)
	maxProduct    = 128        // bytes of a peer's Product-Name that we keep
)

// Capabilities are what a peer said of itself in its CER or CEA (RFC 6733 §5.3).
type Capabilities struct {
	Host, Realm  string // as the peer spelt them
	Product      string
	StateID      uint32
	Applications []uint32
}

// Supports reports whether the peer may be sent an application's requests.
func (c *Capabilities) Supports(application uint32) bool {
	return application == wire.AppBase || supports(c.Applications, application) // RFC 6733 §2.4
}

func supports(advertised []uint32, application uint32) bool {
	for _, id := range advertised {
		if id == application || id == wire.AppRelay {
			return true
		}
	}
	return false
}

// capabilities returns the AVPs that follow the origin in our CEA, or with no offer, in our CER.
func (n *Node) capabilities(c *conn, p Profile, offer *Capabilities) (avps []*diam.AVP) {
	addresses := p.HostIPs
	if len(addresses) == 0 {
		addresses, _ = endpoint(c.LocalAddr())
	}
	for _, ip := range addresses {
		avps = append(avps, mandatory(avp.HostIPAddress, datatype.Address(net.IP(ip.AsSlice()))))
	}
	avps = append(avps,
		mandatory(avp.VendorID, datatype.Unsigned32(0)),
		diam.NewAVP(avp.ProductName, 0, 0, datatype.UTF8String(productName)),
		n.originState(),
		mandatory(avp.SupportedVendorID, datatype.Unsigned32(wire.Vendor3GPP)),
		mandatory(avp.SupportedVendorID, datatype.Unsigned32(vendorETSI)))
	for _, application := range p.Applications {
		id := mandatory(avp.AuthApplicationID, datatype.Unsigned32(application))
		switch builtIn := app.Find(application); {
		case builtIn != nil && builtIn.Always:
			avps = append(avps, of3GPP(application))
		case application == appAccounting:
			avps = append(avps, mandatory(avp.AcctApplicationID, datatype.Unsigned32(application)))
		case application < firstVendorID, application == wire.AppRelay:
			avps = append(avps, id)
		default: // most likely 3GPP's; the bare id serves a peer for which it is not
			avps = append(avps, id, of3GPP(application))
		}
	}
	for _, application := range p.IfOffered {
		if offer == nil || offer.Supports(application) {
			avps = append(avps, of3GPP(application))
		}
	}
	return avps
}

func of3GPP(application uint32) *diam.AVP {
	return group(avp.VendorSpecificApplicationID,
		mandatory(avp.VendorID, datatype.Unsigned32(wire.Vendor3GPP)), mandatory(avp.AuthApplicationID, datatype.Unsigned32(application)))
}

// readCapabilities reads the AVPs of a CER or CEA. Applications count by their id alone, wherever
// they stand: deployed peers repeat them, and put any number of Vendor-Ids beside them.
func readCapabilities(avps []*diam.AVP) (Capabilities, *refusal) {
	product := string(value[datatype.UTF8String](avps, avp.ProductName))
	c := Capabilities{
		Host:         string(value[datatype.DiameterIdentity](avps, avp.OriginHost)),
		Realm:        string(value[datatype.DiameterIdentity](avps, avp.OriginRealm)),
		Product:      strings.Clone(product[:min(len(product), maxProduct)]),
		StateID:      uint32(value[datatype.Unsigned32](avps, avp.OriginStateID)),
		Applications: applications(avps),
	}
	for _, g := range values[*diam.GroupedAVP](avps, avp.VendorSpecificApplicationID) {
		c.Applications = append(c.Applications, applications(g.AVP)...)
	}
	slices.Sort(c.Applications)
	c.Applications = slices.Compact(c.Applications)
	if refused := checkName(avp.OriginHost, "Origin-Host", c.Host); refused != nil {
		return Capabilities{}, refused
	}
	return c, checkName(avp.OriginRealm, "Origin-Realm", c.Realm)
}

func applications(avps []*diam.AVP) (ids []uint32) {
	for _, code := range []uint32{avp.AuthApplicationID, avp.AcctApplicationID} {
		for _, id := range values[datatype.Unsigned32](avps, code) {
			ids = append(ids, uint32(id))
		}
	}
	return ids
}

func checkName(code uint32, what, name string) *refusal {
	failed := mandatory(code, datatype.DiameterIdentity(name))
	switch {
	case name == "":
		return &refusal{diam.MissingAVP, what + " is missing", failed}
	case !hostname.Valid(name):
		return &refusal{diam.InvalidAVPValue, what + " must be at most 255 visible ASCII characters", failed}
	default:
		return nil
	}
}

// agree checks that we and the peer have an application and a kind of security in common. In-band
// security is moot once TLS is up (RFC 6733 §6.10), though some peers still ask for it there.
func agree(over Transport, avps []*diam.AVP, theirs Capabilities, ours Profile) *refusal {
	const noInbandSecurity = 0
	if offered := values[datatype.Unsigned32](avps, avp.InbandSecurityID); over != TLS && len(offered) > 0 && !slices.Contains(offered, noInbandSecurity) {
		return &refusal{result: diam.NoCommonSecurity, cause: "in-band TLS is not supported; start TLS before the CER"}
	}
	if all := slices.Concat(ours.Applications, ours.IfOffered); !slices.Contains(all, wire.AppRelay) && !slices.ContainsFunc(all, theirs.Supports) {
		return &refusal{result: diam.NoCommonApplication, cause: fmt.Sprintf("no application in common; the agent offers %v", all)}
	}
	return nil
}
