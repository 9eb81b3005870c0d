module.exports = [require('node:tls')];
