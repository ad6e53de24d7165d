package store

// OwnTables lets the tests outside the package see what a backup copies.
var OwnTables = ownTables

// SingleByte lets them compare our tables of encodings with the server's.
var SingleByte = singleByte
