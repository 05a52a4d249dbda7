return { first = function() return "first" end }
