// Package dataref is table 7.6.1 of TS 29.328, Release 14: the data that Sh can reach, the keys that
// find it, and what an AS may do with it. The agent's permissions and the lab peers read it.
package dataref

// Operations is a set of the procedures that an AS starts.
type Operations uint8

// The procedures of §6.1.1 to §6.1.3.
const (
	Pull Operations = 1 << iota
	Update
	Subscribe
)

// Identities is a set of the kinds of User-Identity.
type Identities uint8

// The kinds of §7.1.
const (
	IMPU Identities = 1 << iota // a public user identity
	PSI                         // a public service identity, distinct or wildcarded
	MSISDN
)

// Keys is a set of the mandatory access keys that go with an identity.
type Keys uint8

// The keys, named after their AVPs.
const (
	ServiceIndication Keys = 1 << iota
	ServerName
	RequestedDomain
	CurrentLocation
	DSAITag
)

// Row is one Data-Reference.
type Row struct {
	Reference  uint32
	Operations Operations
	Identities Identities // any one of them will do
	Keys       Keys       // all of them are needed
	Elements   []string   // that carry the data, by their tags in annex D
}

// Last ends the table. Of later releases' Data-References it cannot say what is allowed.
const Last = 33

// Table is in the order of its references. 20 is reserved.
var Table = []Row{
	{0, Pull | Update | Subscribe, IMPU | PSI, ServiceIndication, []string{"RepositoryData"}},
	{10, Pull | Subscribe, IMPU | PSI | MSISDN, 0, []string{"PublicIdentifiers", "AllIdentities", "RegisteredIdentities", "ImplicitIdentities", "AliasIdentities"}},
	{11, Pull | Subscribe, IMPU, 0, []string{"IMSUserState"}},
	{12, Pull | Subscribe, IMPU | PSI, 0, []string{"SCSCFName"}},
	{13, Pull | Subscribe, IMPU | PSI, ServerName, []string{"IFCs"}},
	{14, Pull, IMPU | MSISDN, RequestedDomain | CurrentLocation, []string{"CSLocationInformation", "EPSLocationInformation", "PSLocationInformation", "TWANLocationInformation"}},
	{15, Pull, IMPU | MSISDN, RequestedDomain, []string{"CSUserState", "EPSUserState", "PSUserState"}},
	{16, Pull | Subscribe, IMPU | PSI | MSISDN, 0, []string{"ChargingInformation"}},
	{17, Pull, IMPU | MSISDN, 0, []string{"PublicIdentifiers"}},
	{18, Pull | Update | Subscribe, PSI, 0, []string{"PSIActivation"}},
	{19, Pull | Update | Subscribe, IMPU | PSI, DSAITag | ServerName, []string{"DSAI"}},
	{21, Pull | Subscribe, IMPU | MSISDN, 0, []string{"ServiceLevelTraceInfo"}},
	{22, Pull | Subscribe, IMPU, 0, []string{"IPv4Address", "IPv6Prefix", "IPv6InterfaceIdentifier"}},
	{23, Pull | Subscribe, IMPU, 0, []string{"ServicePriorityLevel"}},
	{24, Pull | Update, IMPU | MSISDN, 0, []string{"SMSRegistrationInfo"}},
	{25, Subscribe, IMPU | MSISDN, 0, []string{"UEReachabilityForIP"}},
	{26, Pull, IMPU | MSISDN, 0, []string{"TADSinformation"}},
	{27, Pull | Update, IMPU | MSISDN, 0, []string{"STN-SR"}},
	{28, Pull | Subscribe, IMPU | MSISDN, 0, []string{"UE-SRVCC-Capability"}},
	{29, Pull | Subscribe, IMPU, 0, []string{"ExtendedPriority"}},
	{30, Pull, IMPU | MSISDN, 0, []string{"CSRN"}},
	{31, Pull, IMPU, 0, []string{"ReferenceLocationInformation"}},
	{32, Pull, IMPU, 0, []string{"IMSI"}},
	{33, Pull | Subscribe, IMPU, 0, []string{"IMSPrivateUserIdentity"}},
}

// Find returns a reference's row, or one that allows nothing.
func Find(reference uint32) Row {
	for _, row := range Table {
		if row.Reference == reference {
			return row
		}
	}
	return Row{Reference: reference}
}

// Allowing lists the references that allow an operation.
func Allowing(operation Operations) []uint32 {
	var references []uint32
	for _, row := range Table {
		if row.Operations&operation != 0 {
			references = append(references, row.Reference)
		}
	}
	return references
}
