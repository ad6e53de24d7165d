-- Makes wrk ask for random HITs. Its arguments are a file with a HIT on each line, and a seed.

local line = 33 -- bytes, with the newline
local threads = 0
local hits, before, after

function setup(thread)
	threads = threads + 1
	thread:set("number", threads)
end

function init(args)
	hits = assert(io.open(args[1])):read("*a")
	math.randomseed(args[2] * 100 + number)
	before, after = wrk.format("GET", "/v1/resolve/HIT"):match("^(.-)HIT(.*)$")
end

function request()
	local start = math.random(0, #hits / line - 1) * line
	return before .. hits:sub(start + 1, start + line - 1) .. after
end
