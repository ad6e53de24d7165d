package wire

import "fmt"

// A Code says which command or reply a frame is.
type Code byte

// The commands, with the standard's names.
const (
	CmdPoll        Code = 0x60 // POLL
	CmdIdentify    Code = 0x61 // ID
	CmdCapability  Code = 0x62 // CAP
	CmdLocalStatus Code = 0x64 // LSTAT
	CmdInputStatus Code = 0x65 // ISTAT
	CmdOutput      Code = 0x68 // OUT
	CmdLED         Code = 0x69 // LED
	CmdBuzzer      Code = 0x6A // BUZ
	CmdSetLine     Code = 0x6E // COMSET
	CmdSetKey      Code = 0x75 // KEYSET
	CmdChallenge   Code = 0x76 // CHLNG
	CmdProof       Code = 0x77 // SCRYPT
	CmdReceiveSize Code = 0x7B // ACURXSIZE
	CmdTransparent Code = 0xA1 // XWR
	CmdKeepActive  Code = 0xA7 // KEEPACTIVE
)

// The replies, with the standard's names.
const (
	ReplyACK           Code = 0x40
	ReplyNAK           Code = 0x41
	ReplyIdentity      Code = 0x45 // PDID
	ReplyCapability    Code = 0x46 // PDCAP
	ReplyLocalStatus   Code = 0x48 // LSTATR
	ReplyInputStatus   Code = 0x49 // ISTATR
	ReplyOutputStatus  Code = 0x4A // OSTATR
	ReplyReaderStatus  Code = 0x4B // RSTATR
	ReplyCardBits      Code = 0x50 // RAW
	ReplyCardFormatted Code = 0x51 // FMT
	ReplyKeypad        Code = 0x53 // KEYPAD
	ReplyLine          Code = 0x54 // COM
	ReplyProof         Code = 0x76 // CCRYPT
	ReplyFirstMAC      Code = 0x78 // RMAC_I
	ReplyBusy          Code = 0x79
	ReplyTransparent   Code = 0xB1 // XRD
)

// A NAK is the reason that a device gives for refusing a command.
type NAK byte

// The reasons.
const (
	NAKCheck           NAK = 1
	NAKLength          NAK = 2
	NAKUnknown         NAK = 3
	NAKSequence        NAK = 4
	NAKNoSecureChannel NAK = 5
	NAKNotSecure       NAK = 6
	NAKCannot          NAK = 9
)

var nakTexts = map[NAK]string{
	NAKCheck:           "bad CRC",
	NAKLength:          "wrong length",
	NAKUnknown:         "unknown command",
	NAKSequence:        "wrong sequence number",
	NAKNoSecureChannel: "no Secure Channel",
	NAKNotSecure:       "not secure",
	NAKCannot:          "cannot do it",
}

func (n NAK) Error() string {
	if text, known := nakTexts[n]; known {
		return fmt.Sprintf("NAK %d, %s", byte(n), text)
	}
	return fmt.Sprintf("NAK %d", byte(n))
}

// Refusal returns the reason in a NAK, which is zero if it gives none. It returns false for any other frame.
func (f Frame) Refusal() (reason NAK, refused bool) {
	if f.Code == ReplyNAK && len(f.Data) > 0 {
		reason = NAK(f.Data[0])
	}
	return reason, f.Code == ReplyNAK
}
