package sh

// Schema is Sh-Data, as tables D.1 and D.2 of TS 29.328 give it. Fields are in their order.
// Each release nested one more Extension inside the last.
var Schema = group("Sh-Data",
	identifiers("PublicIdentifiers"),
	many(group("RepositoryData",
		needed(leaf("ServiceIndication", text)),
		needed(leaf("SequenceNumber", upTo(65535))),
		&Type{Name: "ServiceData", opaque: true})),
	imsData,
	csLocation,
	psLocation,
	leaf("CSUserState", enum("CAMELBusy", "NetworkDeterminedNotReachable", "AssumedIdle", "NotProvidedfromVLR")),
	leaf("PSUserState", psUserState),
	extension(
		identifiers("RegisteredIdentities"),
		identifiers("ImplicitIdentities"),
		identifiers("AllIdentities"),
		identifiers("AliasIdentities"),
		extension(
			identifiers("DeletedIdentities"),
			extension(
				group("TADSinformation",
					needed(leaf("IMSVoiceOverPSSessionSupport",
						enum("IMS-VOICE-OVER-PS-NOT-SUPPORTED", "IMS-VOICE-OVER-PS-SUPPORTED", "IMS-VOICE-OVER-PS-SUPPORT-UNKNOWN"))),
					rat,
					extension(leaf("LastUEActivityTime", dateTime))),
				extension(
					leaf("EPSUserState", psUserState),
					epsLocation,
					extension(leaf("IMSI", digits), twanLocation, many(leaf("IMSPrivateUserIdentity", text))))))))

func identifiers(name string) *Type {
	return group(name,
		many(leaf("IMSPublicIdentity", text)),
		many(leaf("MSISDN", digits)),
		extension(
			leaf("IdentityType", enum("PUBLIC_USER_IDENTITY", "DISTINCT_PSI", "WILDCARDED_PSI", "WILDCARDED_IMPU")),
			leaf("WildcardedPSI", text)))
}

var imsData = wrapper("Sh-IMS-Data",
	leaf("SCSCFName", sipURI),
	group("IFCs", many(filterCriteria)),
	leaf("IMSUserState", enum("NOT_REGISTERED", "REGISTERED", "REGISTERED_UNREG_SERVICES", "AUTHENTICATION_PENDING")),
	group("ChargingInformation",
		leaf("PrimaryEventChargingFunctionName", diameterURI),
		leaf("SecondaryEventChargingFunctionName", diameterURI),
		leaf("PrimaryChargingCollectionFunctionName", diameterURI),
		leaf("SecondaryChargingCollectionFunctionName", diameterURI),
	).choose(1, 2, "PrimaryEventChargingFunctionName", "PrimaryChargingCollectionFunctionName"),
	extension(
		leaf("PSIActivation", enum("INACTIVE", "ACTIVE")),
		extension(
			many(group("DSAI", needed(leaf("DSAI-Tag", text)), needed(leaf("DSAI-Value", enum("ACTIVE", "INACTIVE"))))),
			extension(
				leaf("ServiceLevelTraceInfo", text),
				leaf("IPv4Address", ipv4),
				leaf("IPv6Prefix", ipv6),
				leaf("IPv6InterfaceIdentifier", ipv6),
				leaf("ServicePriorityLevel", upTo(4)),
				group("UEReachabilityForIP",
					leaf("UEIPReachabilityMME", enum("REACHABLE")),
					extension(leaf("UEIPReachabilitySGSN", enum("REACHABLE")))),
				group("SMSRegistrationInfo",
					needed(leaf("IP-SM-GW-Number", orEmpty(digits))),
					extension(leaf("SCAddress", digits))),
				extension(
					leaf("STN-SR", digits),
					leaf("UE-SRVCC-Capability", enum("UE-SRVCC-CAPABILITY-NOT-SUPPORTED", "UE-SRVCC-CAPABILITY-SUPPORTED")),
					many(group("ExtendedPriority", needed(leaf("PriorityNamespace", text)), needed(leaf("PriorityLevel", text)))),
					leaf("CSRN", digits),
					extension( // an HSS sends at most one (note 7)
						group("ReferenceLocationInformation", leaf("AccessType", text), leaf("AccessInfo", text), leaf("AccessValue", text))))))))

var filterCriteria = group("InitialFilterCriteria",
	needed(leaf("Priority", natural)),
	group("TriggerPoint", needed(leaf("ConditionTypeCNF", boolean)), needed(many(servicePointTrigger))),
	needed(group("ApplicationServer",
		needed(leaf("ServerName", sipURI)),
		leaf("DefaultHandling", enum("SESSION_CONTINUED", "SESSION_TERMINATED")),
		leaf("ServiceInfo", text),
		extension(group("IncludeRegisterRequest"), group("IncludeRegisterResponse")))),
	leaf("ProfilePartIndicator", enum("REGISTERED", "UNREGISTERED")))

var servicePointTrigger = group("SPT",
	leaf("ConditionNegated", boolean),
	needed(many(leaf("Group", natural))),
	leaf("RequestURI", text),
	leaf("Method", text),
	group("SIPHeader", needed(leaf("Header", text)), leaf("Content", text)),
	leaf("SessionCase",
		enum("ORIGINATING_SESSION", "TERMINATING_SESSION", "TERMINATING_UNREGISTERED", "ORIGINATING_UNREGISTERED", "ORIGINATING_CDIV")),
	group("SessionDescription", needed(leaf("Line", text)), leaf("Content", text)),
	extension(many(leaf("RegistrationType", enum("INITIAL_REGISTRATION", "RE-REGISTRATION", "DE-REGISTRATION")))),
).choose(1, 1, "RequestURI", "Method", "SIPHeader", "SessionCase", "SessionDescription")

var (
	csLocation = group("CSLocationInformation",
		leaf("LocationNumber", base64Of(4, 16)), cell, serviceArea, locationArea, geographical, geodetic,
		isdnAddress("VLRNumber"), isdnAddress("MSCNumber"), retrieved, age,
		extension(csg, extension(eutranCell, trackingArea, extension(timeZone))),
	).choose(0, 1, cell.Name, serviceArea.Name, locationArea.Name)

	psLocation = group("PSLocationInformation",
		cell, serviceArea, locationArea, leaf("RoutingAreaId", base64Of(8, 8)), geographical, geodetic,
		isdnAddress("SGSNNumber"), retrieved, age,
		extension(csg, extension(visitedPLMN, timeZone, rat)),
	).choose(0, 1, cell.Name, serviceArea.Name, locationArea.Name)

	epsLocation = group("EPSLocationInformation",
		eutranCell, trackingArea, geographical, geodetic, leaf("MMEName", text), retrieved, age, csg,
		extension(visitedPLMN, timeZone, extension(rat)))

	twanLocation = group("TWANLocationInformation",
		leaf("TWAN-SSID", text), leaf("TWAN-BSSID", text), leaf("TWAN-PLMNID", plmn), many(leaf("CivicAddress", base64Of(4, 1024))),
		leaf("TWANOperatorName", text), timeZone, leaf("LogicalAccessID", text))
)

// What several kinds of location have in common.
var (
	cell         = leaf("CellGlobalId", base64Of(12, 12))
	serviceArea  = leaf("ServiceAreaId", base64Of(12, 12))
	locationArea = leaf("LocationAreaId", base64Of(8, 8))
	eutranCell   = leaf("E-UTRANCellGlobalId", base64Of(12, 12))
	trackingArea = leaf("TrackingAreaId", base64Of(8, 8))
	geographical = leaf("GeographicalInformation", base64Of(12, 12))
	geodetic     = leaf("GeodeticInformation", base64Of(16, 16))
	retrieved    = leaf("CurrentLocationRetrieved", boolean)
	age          = leaf("AgeOfLocationInformation", upTo(32767))
	visitedPLMN  = leaf("VisitedPLMNID", plmn)
	rat          = leaf("RATtype", ratType)
	timeZone     = group("LocalTimeZone", needed(leaf("TimeZone", text)), needed(leaf("DaylightSavingTime", upTo(2))))
	csg          = group("UserCSGInformation",
		needed(leaf("CSGId", base64Of(8, 8))), extension(leaf("AccessMode", base64Of(4, 4)), leaf("CMI", boolean)))

	psUserState = enum("Detached", "AttachedNotReachableForPaging", "AttachedReachableForPaging", "ConnectedNotReachableForPaging",
		"ConnectedReachableForPaging", "NotProvidedFromSGSN", "NetworkDeterminedNotReachable")
)

func isdnAddress(name string) *Type { return group(name, needed(leaf("Address", base64Of(4, 28)))) }
