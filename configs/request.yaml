# A request to send:  dra send file configs/request.yaml
app: s6a                          # a name or an id
command: ULR                      # a name or a code

# Every other key is an AVP. Session-Id, the application, the origin and the destination are
# filled in when absent.
Origin-Host: mme1.ims.test
User-Name: 001010000000001
Visited-PLMN-Id: 001-01
RAT-Type: EUTRAN                  # an enumerated value, by name or number
ULR-Flags: 0x22
Terminal-Information:             # a group
  IMEI: 35209900176148
  Software-Version: 23
Supported-Features:               # a list repeats the AVP
  - {Vendor-Id: 10415, Feature-List-ID: 1, Feature-List: 0x0b}
  - {Vendor-Id: 10415, Feature-List-ID: 2, Feature-List: 0x08000000}
10415:1615: 1                     # CODE or VENDOR:CODE; this is UE-SRVCC-Capability
32473:1: hex:0a0b                 # outside the dictionary: text, a 32-bit number or bytes
