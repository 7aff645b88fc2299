package trace

import "dra/internal/wire"

// A secrecy says what becomes of an AVP.
type secrecy uint8

const (
	unlisted    secrecy = iota // shown, except inside a secret group
	harmless                   // shown even there
	secretValue                // hidden
	secretGroup                // keeps its shape, and only its harmless members keep their values
)

const tgpp wire.ID = wire.Vendor3GPP << 32

// secrecies holds for every application, since they borrow each other's AVPs. S6c, SLh, S6m and
// S6t define no authentication material.
var secrecies = map[wire.ID]secrecy{
	// Cx (TS 29.229 §6.3), which SWx and Zh take their vectors from.
	tgpp | 608: harmless,    // SIP-Authentication-Scheme
	tgpp | 609: secretValue, // SIP-Authenticate
	tgpp | 610: secretValue, // SIP-Authorization
	tgpp | 611: secretValue, // SIP-Authentication-Context
	tgpp | 612: secretGroup, // SIP-Auth-Data-Item
	tgpp | 613: harmless,    // SIP-Item-Number
	tgpp | 625: secretValue, // Confidentiality-Key
	tgpp | 626: secretValue, // Integrity-Key
	tgpp | 635: secretGroup, // SIP-Digest-Authenticate
	8:          harmless,    // Framed-IP-Address
	96:         harmless,    // Framed-Interface-Id
	97:         harmless,    // Framed-IPv6-Prefix
	103:        secretValue, // Digest-Response
	104:        harmless,    // Digest-Realm
	106:        secretValue, // Digest-Response-Auth
	110:        harmless,    // Digest-QoP
	111:        harmless,    // Digest-Algorithm
	118:        secretValue, // Digest-AKA-Auts
	121:        secretValue, // Digest-HA1

	// S6a (TS 29.272 §7.3).
	tgpp | 1411: secretValue, // Re-Synchronization-Info
	tgpp | 1413: secretGroup, // Authentication-Info
	tgpp | 1414: secretGroup, // E-UTRAN-Vector
	tgpp | 1415: secretGroup, // UTRAN-Vector
	tgpp | 1416: secretGroup, // GERAN-Vector
	tgpp | 1419: harmless,    // Item-Number
	tgpp | 1447: secretValue, // RAND
	tgpp | 1448: secretValue, // XRES
	tgpp | 1449: secretValue, // AUTN
	tgpp | 1450: secretValue, // KASME
	tgpp | 1453: secretValue, // Kc
	tgpp | 1454: secretValue, // SRES

	// Zh and Zn (TS 29.109).
	tgpp | 400: secretValue, // GBA-UserSecSettings
	tgpp | 405: secretValue, // ME-Key-Material
	tgpp | 406: secretValue, // UICC-Key-Material
	tgpp | 417: secretValue, // GBA-Push-Info

	// Access authentication, which the agent may relay.
	2:           secretValue, // User-Password
	69:          secretValue, // Tunnel-Password
	343:         secretValue, // MIP-Session-Key
	405:         secretValue, // CHAP-Response
	462:         secretValue, // EAP-Payload
	463:         secretValue, // EAP-Reissued-Payload
	464:         secretValue, // EAP-Master-Session-Key
	583:         secretValue, // Keying-Material
	tgpp | 301:  secretValue, // Authentication-Information-SIM
	tgpp | 302:  secretValue, // Authorization-Information-SIM
	tgpp | 1506: secretValue, // MIP-FA-RK
	tgpp | 1535: secretValue, // WLCP-Key
}
