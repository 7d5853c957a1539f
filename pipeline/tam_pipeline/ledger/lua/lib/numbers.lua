-- Writing a whole number in full, where Lua would use an exponent.

local function digits(number)
  return string.format('%d', number)
end
