package hss

import (
	"crypto/rand"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/dictionary"
	"dra/internal/lab/s6a"
	"dra/internal/lab/sh"
)

var authenticationDataUnavailable = sh.Result{Code: 4181, Vendor: dictionary.Vendor3GPP}

// serveS6a answers the requests of an attach. It does not remember the MME.
func serveS6a(r *request, subscribers *Subscribers) *outcome {
	required, run := sh.AVPs{sh.UserName.Text(""), s6a.VisitedPLMNID.Text("\x00\x00\x00")}, authenticate
	switch r.Header.CommandCode {
	case diam.AuthenticationInformation:
	case diam.UpdateLocation:
		required, run = append(required, s6a.RATType.Enum(0), s6a.ULRFlags.Number(0)), updateLocation
	default:
		return refuse(sh.CommandUnsupported, "on S6a the lab HSS serves only AIR and ULR")
	}
	if refusal := r.require(required...); refusal != nil {
		return refusal
	}
	if r.subscriber = subscribers.byIMSI[r.avps.Text(sh.UserName)]; r.subscriber == nil {
		return refuse(sh.UserUnknown, "no subscriber has this IMSI")
	}
	return run(r)
}

// authenticate is TS 29.272 §5.2.3.1.3. The lab holds no keys, so its vectors are random bytes.
func authenticate(r *request) *outcome {
	if !r.avps.Has(s6a.RequestedEUTRANInfo) {
		return refuse(authenticationDataUnavailable, "the lab HSS has only E-UTRAN vectors")
	}
	wanted := r.avps.Group(s6a.RequestedEUTRANInfo).Number(s6a.NumberOfRequestedVectors)
	var vectors sh.AVPs
	for i := range min(max(wanted, 1), s6a.MaxVectors) {
		vectors = append(vectors, group(avp.EUTRANVector, unsigned(avp.ItemNumber, i+1),
			random(avp.RAND, 16), random(avp.XRES, 8), random(avp.AUTN, 16), random(avp.KASME, 32)))
	}
	return &outcome{result: sh.Success, avps: sh.AVPs{group(avp.AuthenticationInfo, vectors...)}}
}

// updateLocation is TS 29.272 §5.2.1.1.3.
func updateLocation(r *request) *outcome {
	const separationIndication = 1 // table 7.3.8/1
	avps := sh.AVPs{unsigned(avp.ULAFlags, separationIndication)}
	if r.avps.Number(s6a.ULRFlags)&s6a.SkipSubscriberData == 0 {
		avps = append(avps, r.subscriber.epsProfile())
	}
	return &outcome{result: sh.Success, avps: avps}
}

// epsProfile is the least Subscription-Data that an attach needs (§7.3.2): one APN, at best effort.
func (sub *subscriber) epsProfile() *diam.AVP {
	const (
		serviceGranted, onlyPacket, allIncluded, ipv4 = 0, 2, 0, 0

		context, qci, priority, bitRate = 1, 9, 8, 100_000_000
	)
	ambr := group(avp.AMBR, unsigned(avp.MaxRequestedBandwidthUL, bitRate), unsigned(avp.MaxRequestedBandwidthDL, bitRate))
	qos := group(avp.EPSSubscribedQoSProfile, enum(avp.QoSClassIdentifier, qci),
		sh.Optional(avp.AllocationRetentionPriority).Group(sh.Optional(avp.PriorityLevel).Number(priority)))
	apn := group(avp.APNConfiguration, unsigned(avp.ContextIdentifier, context), enum(avp.PDNType, ipv4),
		sh.Attribute{Code: avp.ServiceSelection, Flags: avp.Mbit}.Text("internet"), qos, ambr)

	data := sh.AVPs{enum(avp.SubscriberStatus, serviceGranted)}
	if sub.msisdn != "" {
		data = append(data, sh.MSISDN.Text(string(dictionary.EncodeTBCD(sub.msisdn))))
	}
	return group(avp.SubscriptionData, append(data, enum(avp.NetworkAccessMode, onlyPacket), ambr,
		group(avp.APNConfigurationProfile, unsigned(avp.ContextIdentifier, context),
			enum(avp.AllAPNConfigurationsIncludedIndicator, allIncluded), apn))...)
}

func group(code uint32, members ...*diam.AVP) *diam.AVP { return sh.Mandatory(code).Group(members...) }
func unsigned(code, n uint32) *diam.AVP                 { return sh.Mandatory(code).Number(n) }
func enum(code uint32, n int32) *diam.AVP               { return sh.Mandatory(code).Enum(n) }

func random(code uint32, size int) *diam.AVP {
	data := make([]byte, size)
	_, _ = rand.Read(data) // it never fails
	return sh.Mandatory(code).Text(string(data))
}
