package transforms

import "context"

// A Transmit sends one command APDU of ISO/IEC 7816-4 to a card, and returns the
// response with its two bytes of status. It fails only if the card gives no response.
type Transmit func(ctx context.Context, command []byte) (response []byte, err error)

// A Card says how a transform's frames travel in APDUs, at both ends. A transform needs
// none if its cards have the HIP applet, or nothing but an NDEF message.
type Card struct {
	// Recognize finds out whether a card is one of the transform's, and if so returns
	// the link that carries its frames. It must do nothing that a foreign card could
	// count against itself, such as beginning an authentication.
	//
	// If the transform has a ClaimsURL, Recognize is called only for a card whose NDEF
	// URL it has claimed, and gets that URL. Otherwise url is empty.
	Recognize func(ctx context.Context, card Transmit, url string) (tag Link, ok bool)
	// Emulate returns a card that has just been powered up, with a software tag in it.
	Emulate func(tag Link) Transmit
}
